"""Louvain against NetworKit's PLM, and the other community algorithms against igraph."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from benchmarks.algorithms.subject import Settings, Subject, growth, planted, race, simple
from benchmarks.common.graphs import SEED, kronecker
from benchmarks.common.report import Figure

#: Our share of the peer's. Those of the methods that draw at random vary by 1% between runs.
_MIN_MODULARITY = {"louvain": 0.99, "leiden": 0.97, "lpa": 0.97}


def _modularity(subject: Subject, communities: Sequence[int]) -> float:
    """By the definition, for a graph with no loops and no weights."""
    ends = np.asarray(communities)[np.stack([subject.graph.tails, subject.graph.heads])]
    return float(
        np.mean(ends[0] == ends[1]) - np.square(np.bincount(ends.ravel()) / ends.size).sum()
    )


def _partitions(
    subject: Subject, name: str, algorithm: str, peer_name: str, peer: Callable, settings: Settings
) -> Iterator[Figure]:
    """The times, and the modularities, which the check also finds."""
    found = []

    def agree(rows: pa.Table, theirs: Sequence[int]) -> bool:
        found.extend(_modularity(subject, each) for each in (rows["community"], theirs))
        return "modularity" not in rows.schema.names or np.isclose(
            rows["modularity"][0].as_py(), found[0]
        )

    yield race(name, partial(subject.run, algorithm), peer_name, peer, agree, settings)
    ours, theirs = (round(each, 4) for each in found)
    yield Figure(
        f"{name}: modularity", ours, peer_name, theirs, unit="", reaches=_MIN_MODULARITY[algorithm]
    )


def _against_networkit(subject: Subject, label: str, settings: Settings) -> Iterator[Figure]:
    from networkit.community import PLM

    graph = subject.networkit

    def plm() -> Sequence[int]:
        return PLM(graph).run().getPartition().getVector()

    yield from _partitions(subject, f"Louvain, {label}", "louvain", "NetworKit PLM", plm, settings)


def _against_igraph(subject: Subject, label: str, settings: Settings) -> Iterator[Figure]:
    graph, edges = subject.igraph, subject.graph
    random.seed(SEED)  # igraph draws from it.
    peers = {
        "leiden": lambda: graph.community_leiden("modularity", n_iterations=1).membership,
        "lpa": lambda: graph.community_label_propagation().membership,
    }
    for algorithm, peer in peers.items():
        yield from _partitions(
            subject, f"{algorithm}, {label}", algorithm, "igraph", peer, settings
        )

    def is_proper(rows: pa.Table, _theirs: object) -> bool:
        colours = rows["color"].to_numpy()
        return bool((colours[edges.tails] != colours[edges.heads]).all())

    ours = partial(subject.run, "k1coloring")
    yield race(
        f"Colouring, {label}", ours, "igraph", graph.vertex_coloring_greedy, is_proper, settings
    )
    yield race(
        f"Modularity, {label}",
        partial(subject.run, "modularity", communityProperty="group"),
        "igraph",
        partial(graph.modularity, subject.groups.tolist()),
        lambda rows, theirs: np.isclose(rows["modularity"][0].as_py(), theirs),
        settings,
    )


def figures(settings: Settings) -> Iterator[Figure]:
    for compare, scale in (
        (_against_networkit, settings.scale - 1),
        (_against_igraph, settings.igraph_scale),
    ):
        yield from compare(Subject(planted(1 << scale), False), f"planted {scale}", settings)
        yield from compare(Subject(simple(kronecker(scale)), False), f"Kronecker {scale}", settings)
    calls = {"louvain": {}, "leiden": {}, "lpa": {"maxIterations": 5}, "k1coloring": {}}
    calls |= {name: {"communityProperty": "group"} for name in ("conductance", "modularity")}
    yield from growth(calls, settings, directed=False)
