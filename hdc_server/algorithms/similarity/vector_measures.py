"""Scoring pairs by the nodes' vectors, which are the rows of a matrix with one for every node."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hdc_server.algorithms.similarity.pairs import Measure
from hdc_server.kernels.csr import Doubles, Positions
from hdc_server.kernels.similarity.vectors import add_terms


class _VectorMeasure(Measure):
    def __init__(self, vectors: Doubles, targets: Positions) -> None:
        self.targets, self._vectors = targets, vectors
        self._columns = np.ascontiguousarray(vectors[targets].T)

    def _sums(self, sources: Positions, *, is_distance: bool) -> Doubles:
        sums = np.zeros((len(sources), len(self.targets)))
        add_terms(np.ascontiguousarray(self._vectors[sources]), self._columns, is_distance, sums)
        return sums


class Cosine(_VectorMeasure):
    """Cosine similarity, or Pearson's correlation if centred. With a vector of zeros it is 0.

    Nothing is divided before the dot product, so that of whole numbers is exactly 0 where it
    should be, and no selection takes a pair for its rounding error.
    """

    def __init__(self, vectors: Doubles, targets: Positions, *, is_centred: bool) -> None:
        vectors = _scaled(vectors)
        if is_centred:
            vectors = vectors - vectors[:, :1]  # A constant vector becomes exactly 0.
            vectors = _scaled(vectors * vectors.shape[1] - vectors.sum(axis=1, keepdims=True))
        super().__init__(vectors, targets)
        squares = sum(coordinates * coordinates for coordinates in vectors.T)
        self._squares = np.where(squares == 0, 1, squares)
        self._target_squares = self._squares[targets]

    def matrix(self, sources: Positions) -> Doubles:
        scores = self._sums(sources, is_distance=False)
        scores /= np.sqrt(np.outer(self._squares[sources], self._target_squares))
        return scores.clip(-1, 1, out=scores)


def _scaled(vectors: Doubles) -> Doubles:
    """Each by a power of two, which is exact, so that its squares neither overflow nor vanish."""
    _, exponents = np.frexp(np.abs(vectors).max(axis=1, keepdims=True))
    return np.asarray(np.ldexp(vectors, -exponents))


class Euclidean(_VectorMeasure):
    """The distance d, or else 1 / (1 + d)."""

    #: Beyond this a squared distance could overflow.
    MAX_COORDINATE = 1e150

    def __init__(self, vectors: Doubles, targets: Positions, *, is_inverted: bool) -> None:
        super().__init__(vectors, targets)
        self._is_inverted = is_inverted

    def matrix(self, sources: Positions) -> Doubles:
        distances = np.sqrt(self._sums(sources, is_distance=True))
        return 1 / (1 + distances) if self._is_inverted else distances

    def sure_positives(self, sources: Positions) -> NDArray[np.int64]:
        if not self._is_inverted:
            return super().sure_positives(sources)
        return np.full(len(sources), max(len(self.targets) - 1, 0))
