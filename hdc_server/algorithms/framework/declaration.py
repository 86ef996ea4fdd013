"""What every algorithm is, and what it is given to run with."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.parameters import Arguments, Parameter, check
from hdc_server.core.enums import Dialect
from hdc_server.core.errors import UnsupportedError
from hdc_server.core.rows import Rows
from hdc_server.graph.projection import Projection


class Call(ABC):
    """An algorithm with checked parameters. Each mode searches before it returns."""

    #: Whether a CSV file of `file_rows` starts with the column names.
    file_header = True

    #: Whether it may be given a distributed projection, whose edges only the ranks have.
    is_distributable = False

    @abstractmethod
    def rows(self, projection: Projection, run: Context, *, whole: bool) -> Rows:
        """Lazy rows. `whole` says that all will be held at once, so `Limits` bounds them."""

    @abstractmethod
    def stats(self, projection: Projection, run: Context) -> Rows:
        """A summary in place of the rows."""

    def file_rows(self, projection: Projection, run: Context) -> Rows:
        """The rows as a file holds them."""
        raise UnsupportedError("file writeback of this algorithm")


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """One algorithm as one generation of Ultipa spells it.

    `modes` are among "run", "stream", "stats" and "write". `returns` describes the columns for
    the reference page.
    """

    name: str
    dialect: Dialect
    description: str
    parameters: tuple[Parameter, ...]
    returns: str
    bind: Callable[[Arguments], Call]
    modes: tuple[str, ...] = ("run", "stream", "stats")
    version: str = "1.0.0"

    def prepare(self, parameters: Mapping[str, object]) -> Call:
        """Check the parameters, as far as that is possible without a graph."""
        return self.bind(check(self.name, self.parameters, parameters))
