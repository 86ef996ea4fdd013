"""The client's exceptions: one class for each of the server's stable codes."""

from __future__ import annotations

from typing import ClassVar


class HdcError(Exception):
    """Any failure. `code` is stable; `message` names the cause, and its wording may change."""

    code: ClassVar[str] = "INTERNAL"

    @property
    def message(self) -> str:
        return str(self)


class ParseError(HdcError):
    """The text is not a statement. `line` and `column` count from 1."""

    code = "SYNTAX_ERROR"
    line = 1
    column = 1


class InvalidArgumentError(HdcError):
    """A wrong value, parameter or name."""

    code = "INVALID_ARGUMENT"


class NotFoundError(HdcError):
    """No such graph, HDC graph, schema, property, node, job or file."""

    code = "NOT_FOUND"


class AlreadyExistsError(HdcError):
    """The name or the id is in use."""

    code = "ALREADY_EXISTS"


class FailedPreconditionError(HdcError):
    """The request would be fine in another state of the graph or the job."""

    code = "FAILED_PRECONDITION"


class UnsupportedError(HdcError):
    """A feature of Ultipa that the emulator lacks."""

    code = "NOT_SUPPORTED"


class LimitExceededError(HdcError):
    """One of the server's limits; the message names its flag."""

    code = "LIMIT_EXCEEDED"


class CancelledError(HdcError):
    """Someone stopped the work."""

    code = "CANCELLED"


class DeadlineExceededError(HdcError):
    """The `timeout` ran out."""

    code = "DEADLINE_EXCEEDED"


class UnauthenticatedError(HdcError):
    """The server refused the password."""

    code = "UNAUTHENTICATED"


class UnavailableError(HdcError):
    """The server cannot be reached, is stopping, or has lost a rank."""

    code = "UNAVAILABLE"


class StorageError(HdcError):
    """The server cannot use its data directory."""

    code = "STORAGE_ERROR"


class BadFileError(HdcError):
    """A graph file is unreadable or ambiguous."""

    code = "BAD_FILE"


_BY_CODE = {kind.code: kind for kind in HdcError.__subclasses__()}


def error_of(code: str, message: str) -> HdcError:
    """A code that this client does not know yet gives a plain `HdcError`."""
    return _BY_CODE.get(code, HdcError)(message)
