"""The server's errors as the client's, so that one `except` serves with or without a server."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from hdc_client._errors import error_of
from hdc_server.core.errors import HdcError, LimitExceededError

P = ParamSpec("P")
T = TypeVar("T")

#: A refusal names the flag of `hdc serve` that sets its limit, which means nothing here.
_SERVER_FLAG = r" \(--max-[a-z-]+\)"


def with_public_errors(function: Callable[P, T]) -> Callable[P, T]:
    """Have a public call raise the client's exceptions."""

    @wraps(function)
    def translated(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except HdcError as error:
            raise error_of(error.code, re.sub(_SERVER_FLAG, "", str(error))) from None
        except MemoryError:
            raise error_of(LimitExceededError.code, "there is not enough memory") from None

    return translated
