"""The table of scored pairs, which similarity and link prediction share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.algorithms.framework.blocks import (
    RUN_ADVICE,
    SORT_ADVICE,
    block_rows,
    may_not_fit,
    require_rows,
    sorted_block,
    within_memory,
)
from hdc_server.algorithms.framework.context import Context
from hdc_server.algorithms.framework.declaration import Output
from hdc_server.algorithms.framework.parameters import IDS, UUIDS, Order
from hdc_server.algorithms.framework.result import Holds, Table, TableRequest, TableValues
from hdc_server.core.rows import Rows
from hdc_server.graphs.projection import Positions, Projection
from hdc_server.kernels.csr import Doubles
from hdc_server.kernels.runtime.parallel import bounds_by_work
from hdc_server.kernels.similarity.scored_pairs import ScoredPairs, best_pairs

PAIRS = "pairs"
PAIR_COLUMNS = {"sources": Holds.NODE, "targets": Holds.NODE, "scores": pa.float64()}
#: `ids`, `uuids`, `ids2` and `uuids2`.
GROUP_PARAMETERS = (
    replace(IDS, description="The first node of each pair.", field="sources"),
    replace(UUIDS, field="sources"),
    replace(IDS, name="ids2", description="The second node of each pair.", field="targets"),
    replace(UUIDS, name="uuids2", description="As ids2, but by _uuid.", field="targets"),
)

_WORK_PER_BLOCK = 1 << 17
_BLOCKS_PER_THREAD = 4
_NO_PAIRS = ScoredPairs(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0))


def pairs_as(first: str, second: str, score: str) -> Output:
    columns = {first: "sources", second: "targets", score: "scores"}
    return Output(columns, order_by="scores", table=PAIRS)


class Measure(ABC):
    """Scores any sources against its `targets`, which are in rising order."""

    targets: Positions

    @abstractmethod
    def matrix(self, sources: Positions) -> Doubles:
        """A row for each source, and a column for each target."""

    def nonzero(self, sources: Positions) -> ScoredPairs:
        """The pairs of two different nodes whose scores are not 0, in any order for each source."""
        matrix = self.matrix(sources)
        return _cells(sources, self.targets, matrix, matrix != 0)

    def work(self, sources: Positions) -> NDArray[np.int64]:
        """For each source, about the steps that `nonzero` takes."""
        return np.full(len(sources), len(self.targets))

    def sure_positives(self, sources: Positions) -> NDArray[np.int64]:
        """For each source, a lower bound on the number of other nodes that score above 0."""
        return np.zeros(len(sources), np.int64)


def _cells(
    sources: Positions, targets: Positions, matrix: Doubles, kept: NDArray[np.bool_]
) -> ScoredPairs:
    """The cells that are kept, except where a node meets itself."""
    kept &= sources[:, None] != targets
    columns = np.broadcast_to(targets, kept.shape)
    return ScoredPairs(sources.repeat(kept.sum(axis=1)), columns[kept], matrix[kept])


@dataclass(frozen=True)
class PairTable(Table):
    """Every pair of a source and another node among the targets, zeros included.

    With a `top_limit` it is a selection: only that many of each source's highest scores above 0.
    Only rows of zeros, and a measure that knows no better, cost a step for every pair.
    """

    measure: Measure
    sources: Positions
    context: Context
    top_limit: int | None = None

    def rows(self, projection: Projection, request: TableRequest) -> Rows:
        limits = self.context.runtime.limits
        is_unbounded = may_not_fit(request, limits)
        if is_unbounded:
            advice = RUN_ADVICE if request.order is None else SORT_ADVICE
            require_rows(self._fewest_held(request), limits, advice)
        if request.order is not None:
            blocks = self._sorted(request)
        elif self.top_limit is None:
            blocks = self._listed(lambda matrix: np.ones(matrix.shape, bool))
        else:
            blocks = self._scored()
            blocks = within_memory(blocks, limits, RUN_ADVICE) if is_unbounded else blocks
        return block_rows(_NO_PAIRS._asdict(), blocks, projection, request)

    def stats(self) -> TableValues:
        """The count, minimum, maximum and mean of the scores. All are 0 if there is no pair."""
        count, total = 0, 0.0
        extremes: list[float] = []
        for block in self._scored(in_order=False):
            if len(scores := block["scores"]):
                count, total = count + len(scores), total + scores.sum()
                extremes = [min([scores.min(), *extremes]), max([scores.max(), *extremes])]
        pair_count = int(self._listed_counts().sum()) if self.top_limit is None else count
        if pair_count > count or not count:
            extremes.append(0.0)
        mean = total / max(pair_count, 1)
        return {"count": pair_count, "min": min(extremes), "max": max(extremes), "mean": mean}

    def best_of_sources(self) -> TableValues:
        """The highest score of each source that has a row, under the name `node`."""
        best, counts = np.full(len(self.sources), -np.inf), np.zeros(len(self.sources), np.int64)
        for block in self._scored(in_order=False):
            rows = self.sources.searchsorted(block["sources"])
            np.maximum.at(best, rows, block["scores"])
            np.add.at(counts, rows, 1)
        if self.top_limit is None:
            np.maximum(best, 0, out=best, where=counts < self._listed_counts())
        return {"node": self.sources[best > -np.inf], "scores": best[best > -np.inf]}

    def _fewest_held(self, request: TableRequest) -> int:
        """A lower bound, known before scoring. A sort that is streamed holds none of its zeros."""
        if self.top_limit is None and request.is_held and not request.for_file:
            return int(self._listed_counts().sum())
        counts = self.measure.sure_positives(self.sources)
        if self.top_limit is not None:
            counts = np.minimum(counts, min(self.top_limit, len(self.measure.targets)))
        return int(counts.sum())

    def _listed_counts(self) -> NDArray[np.int64]:
        targets = self.measure.targets
        return len(targets) - np.isin(self.sources, targets).astype(np.int64)

    def _sorted(self, request: TableRequest) -> Iterator[TableValues]:
        """Only the scores other than 0 are sorted. Zeros are listed, in their place, if reached."""
        held = sorted_block(
            _NO_PAIRS._asdict(), self._scored(), request, self.context.runtime.limits
        )
        pairs = ScoredPairs(**held)
        is_early = pairs.scores > 0 if request.order is Order.DESC else pairs.scores < 0
        yield pairs.take(is_early)._asdict()
        if self.top_limit is None:
            yield from self._listed(lambda matrix: matrix == 0)
        yield pairs.take(~is_early)._asdict()

    def _listed(self, keep: Callable[[Doubles], NDArray[np.bool_]]) -> Iterator[TableValues]:
        def score(sources: Positions) -> ScoredPairs:
            matrix = self.measure.matrix(sources)
            return _cells(sources, self.measure.targets, matrix, keep(matrix))

        return self._blocks(score, self.measure.work(self.sources) + len(self.measure.targets))

    def _scored(self, *, in_order: bool = True) -> Iterator[TableValues]:
        """The rows whose scores are not 0."""

        def score(sources: Positions) -> ScoredPairs:
            pairs = self.measure.nonzero(sources)
            if self.top_limit is not None:
                return best_pairs(pairs, self.top_limit)
            if in_order:
                return pairs.take((pairs.sources.astype(np.int64) << 32 | pairs.targets).argsort())
            return pairs

        return self._blocks(score, self.measure.work(self.sources))

    def _blocks(
        self, score: Callable[[Positions], ScoredPairs], work: NDArray[np.int64]
    ) -> Iterator[TableValues]:
        """Score the sources in parallel, a few blocks ahead of the reader."""
        bounds = bounds_by_work(np.append(0, (work + 1).cumsum()), _WORK_PER_BLOCK)
        parts = [self.sources[start:end] for start, end in pairwise(bounds)]
        ahead = _BLOCKS_PER_THREAD * self.context.runtime.thread_pool.threads

        def score_part(index: int, _end: int, some: list[Positions]) -> TableValues:
            return score(some[index])._asdict()

        for first in range(0, len(parts), ahead):
            self.context.progress(first, len(parts))
            some = parts[first : first + ahead]
            yield from self.context.parallel.for_blocks(score_part, len(some), some, block_size=1)
