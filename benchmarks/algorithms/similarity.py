"""Jaccard similarity and the link predictors against igraph, which fills a matrix of pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from benchmarks.algorithms.subject import Settings, Subject, growth, race, simple
from benchmarks.common.graphs import SEED, kronecker
from benchmarks.common.report import Figure

_GROUP_SIZE = 1000
_FEW = 20


def _against_igraph(settings: Settings) -> Iterator[Figure]:
    """The group has no edge within it, since igraph leaves a pair in its own sets of neighbours."""
    graph = simple(kronecker(settings.igraph_scale))
    subject, count = Subject(graph, directed=False), graph.node_count
    drawn = np.random.default_rng(SEED).choice(count, min(count, _GROUP_SIZE), replace=False)
    group = np.setdiff1d(drawn, graph.heads[np.isin(graph.tails, drawn)])
    ids, few, peer = group.tolist(), group[:_FEW].tolist(), subject.igraph

    def agree(targets: np.ndarray, scale: float, rows: pa.Table, matrix: Sequence[object]) -> bool:
        expected = np.array(matrix)[group[: len(matrix), None] != targets]
        return np.allclose(rows.columns[-1].to_numpy(), expected * scale, 1e-9, 0)

    predict = partial(subject.run, "topological_link_prediction", ids=few)
    rows = {
        f"Jaccard among {len(ids)} nodes": (
            partial(subject.run, "similarity", ids=ids, ids2=ids),
            partial(peer.similarity_jaccard, ids, loops=False),
            partial(agree, group, 1),
        ),
        f"Adamic-Adar from {_FEW} nodes to all": (
            predict,
            partial(peer.similarity_inverse_log_weighted, few),
            partial(agree, np.arange(count), np.log(10)),
        ),
        f"Common neighbours from {_FEW} nodes to all": (
            partial(predict, type="Common_Neighbors"),
            partial(peer.cocitation, few),
            partial(agree, np.arange(count), 1),
        ),
    }
    for name, (ours, theirs, check) in rows.items():
        yield race(
            f"{name}, Kronecker {settings.igraph_scale}", ours, "igraph", theirs, check, settings
        )


def figures(settings: Settings) -> Iterator[Figure]:
    yield from _against_igraph(settings)
    calls = {
        "similarity": {"type": "jaccard", "top_limit": 10, "dialect": "v5"},
        "topological_link_prediction": {"ids": list(range(_FEW))},
    }
    yield from growth(calls, settings, directed=False)
