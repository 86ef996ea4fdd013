"""Every failure that a user may see. The codes are public and stable."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from difflib import get_close_matches
from typing import ClassVar

from hdc_server.core.printable import printable


class HdcError(Exception):
    """A failure with a stable code, and a message that names the cause and the place."""

    code: ClassVar[str] = "INTERNAL"

    def __str__(self) -> str:
        # A message may quote stored text, and ends up on someone's terminal.
        return printable(super().__str__())


class ParseError(HdcError):
    """The text is not a statement. Lines and columns count from 1."""

    code = "SYNTAX_ERROR"

    def __init__(self, problem: str, line: int, column: int) -> None:
        super().__init__(f"syntax error at line {line}, column {column}: {problem}")
        self.line = line
        self.column = column


class InvalidArgumentError(HdcError):
    """A value, a parameter or a name is wrong."""

    code = "INVALID_ARGUMENT"


class NotFoundError(HdcError):
    """A graph, schema, property, node, job or file does not exist."""

    code = "NOT_FOUND"


class AlreadyExistsError(HdcError):
    """A name or an id is taken."""

    code = "ALREADY_EXISTS"


class FailedPreconditionError(HdcError):
    """The request is well formed, but the present state of things forbids it."""

    code = "FAILED_PRECONDITION"


class ReadOnlyError(FailedPreconditionError):
    """The statement writes, and its request or transaction is read-only."""


class WriteConflictError(FailedPreconditionError):
    """Another writer was in the way. Nothing was stored, so the work may be tried again."""


class UnsupportedError(HdcError):
    """Ultipa has this feature and we do not."""

    code = "NOT_SUPPORTED"

    def __init__(self, feature: str, advice: str = "") -> None:
        super().__init__(f"{feature} is not supported" + (f"; {advice}" if advice else ""))


class LimitExceededError(HdcError):
    """A configured limit would be passed."""

    code = "LIMIT_EXCEEDED"


class CancelledError(HdcError):
    """The work was stopped, killed or abandoned."""

    code = "CANCELLED"


class DeadlineExceededError(HdcError):
    """The work ran past its time limit."""

    code = "DEADLINE_EXCEEDED"


class UnauthenticatedError(HdcError):
    """The user name or the password is wrong."""

    code = "UNAUTHENTICATED"


class UnavailableError(HdcError):
    """A part of the server is down, or the whole is stopping."""

    code = "UNAVAILABLE"


class StorageError(HdcError):
    """The data directory cannot be used: full, locked, damaged or too new."""

    code = "STORAGE_ERROR"


class BadFileError(HdcError):
    """A graph file cannot be read, or could be read in more than one way."""

    code = "BAD_FILE"


def as_hdc_error(error: Exception, work: str) -> HdcError:
    """What the user is told. A bug of ours is logged in full, and reported without detail."""
    if isinstance(error, HdcError):
        return error
    if isinstance(error, MemoryError):
        return LimitExceededError("the server ran out of memory")
    log = logging.getLogger("hdc_server")
    log.error("%(method)s failed unexpectedly", {"method": work}, exc_info=error)
    return HdcError(f"internal error ({type(error).__name__}); the server's log has the details")


def nearest(name: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the closest known name, or "" when none is close."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    matches = get_close_matches(name.lower()[:200], by_lower_case, n=1)
    return f"; did you mean {by_lower_case[matches[0]]!r}?" if matches else ""


def brief(value: object, width: int = 80) -> str:
    """Quote a user's value for a message, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."
