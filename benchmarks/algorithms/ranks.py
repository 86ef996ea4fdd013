"""Degree, PageRank, eigenvector centrality and HITS against igraph, and a round against GAP."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.algorithms.subject import Settings, Subject, growth, race, require, simple
from benchmarks.common.graphs import kronecker
from benchmarks.common.report import Figure
from benchmarks.common.timing import median_seconds
from benchmarks.sssp.peers import trial_seconds

_ROUNDS = 20
_CONVERGED = {"tolerance": 1e-10, "maxIterations": 1000}
_FIXED_ROUNDS = {"tolerance": 0, "maxIterations": 10}


def _page_rank_round(program: Path, settings: Settings) -> Figure:
    """GAP's ranks are v5's divided by n. It holds them as floats, where we have doubles."""
    subject = Subject(simple(kronecker(settings.scale)), directed=False)
    parameters = {"init_value": 1, "damping": 0.85, "loop_num": _ROUNDS}
    call = partial(subject.run, "page_rank", dialect="v5", **parameters)
    output = subject.gap_output(program, "-i", _ROUNDS, "-t", 0, "-n", settings.repeats, "-a")
    ours, ranks = median_seconds(call, settings.repeats), call()["rank"].to_numpy()
    nodes, scores = np.array(re.findall(r"^(\d+):(\S+)$", output, re.MULTILINE), float).T
    require(np.allclose(ranks[nodes.astype(int)] / len(ranks), scores, 1e-3, 0), "GAP's top ranks")
    name, theirs = f"A PageRank round, Kronecker {settings.scale}", np.median(trial_seconds(output))
    return Figure(name, ours / _ROUNDS, "GAP pr_spmv", float(theirs) / _ROUNDS, faster_by=1)


def _in_proportion(*columns: str) -> Callable[..., bool]:
    def agree(rows: pa.Table, expected: Sequence[Sequence[float]]) -> bool:
        ours, theirs = (
            np.array([rows[each].to_numpy() for each in columns]),
            np.atleast_2d(expected),
        )
        return np.allclose(ours.T / ours.max(axis=1), theirs.T / theirs.max(axis=1), 0, 1e-6)

    return agree


def _against_igraph(settings: Settings) -> Iterator[Figure]:
    graph = simple(kronecker(settings.igraph_scale))
    one_way, both_ways = Subject(graph, directed=True), Subject(graph, directed=False)
    weighted = Subject(graph, directed=True, weighted=True)
    directed, scores = one_way.igraph, _in_proportion("score")
    rows = {
        "Degree: all, in and out": (
            partial(one_way.run, "degree"),
            lambda: [directed.degree(mode=mode) for mode in ("all", "in", "out")],
            _in_proportion("degree", "inDegree", "outDegree"),
        ),
        "Degree, weighted": (
            partial(weighted.run, "degree"),
            partial(weighted.igraph.strength, weights="weight"),
            scores,
        ),
        "PageRank": (partial(one_way.run, "pagerank", **_CONVERGED), directed.pagerank, scores),
        "Eigenvector": (
            partial(both_ways.run, "eigenvector", **_CONVERGED),
            both_ways.igraph.eigenvector_centrality,
            scores,
        ),
        "HITS": (
            partial(one_way.run, "hits", **_CONVERGED),
            lambda: (directed.hub_score(), directed.authority_score()),
            _in_proportion("hubScore", "authScore"),
        ),
    }
    for name, (ours, peer, agree) in rows.items():
        yield race(
            f"{name}, Kronecker {settings.igraph_scale}", ours, "igraph", peer, agree, settings
        )


def figures(settings: Settings) -> Iterator[Figure]:
    if settings.gap:
        yield _page_rank_round(settings.gap / "pr_spmv", settings)
    with warnings.catch_warnings(action="ignore"):  # igraph warns of the graph's small components.
        yield from _against_igraph(settings)
    iterated = ["pagerank", "articlerank", "textrank", "eigenvector", "katz", "hits"]
    calls = {"degree": {}, **dict.fromkeys(iterated, _FIXED_ROUNDS)}
    calls["sybilrank"] = {"trustedNodes": "0,1,2", "iterations": 10}
    yield from growth(calls, settings, directed=True)
