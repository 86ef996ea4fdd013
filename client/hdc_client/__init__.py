"""The Python client of hdc-emulator. Start with `connect`; docs/python.md is the guide."""

from hdc_client._client import Client, connect
from hdc_client._errors import (
    AlreadyExistsError,
    BadFileError,
    CancelledError,
    DeadlineExceededError,
    FailedPreconditionError,
    HdcError,
    InvalidArgumentError,
    LimitExceededError,
    NotFoundError,
    ParseError,
    StorageError,
    UnauthenticatedError,
    UnavailableError,
    UnsupportedError,
)
from hdc_client._graph import Graph
from hdc_client._records import HdcGraph, Job, LoadSummary, SsspStats
from hdc_client._replies import Reply, Stream
from hdc_client._result import Result

__all__ = [
    "AlreadyExistsError",
    "BadFileError",
    "CancelledError",
    "Client",
    "DeadlineExceededError",
    "FailedPreconditionError",
    "Graph",
    "HdcError",
    "HdcGraph",
    "InvalidArgumentError",
    "Job",
    "LimitExceededError",
    "LoadSummary",
    "NotFoundError",
    "ParseError",
    "Reply",
    "Result",
    "SsspStats",
    "StorageError",
    "Stream",
    "UnauthenticatedError",
    "UnavailableError",
    "UnsupportedError",
    "connect",
]
