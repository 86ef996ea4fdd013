"""The arcs that one rank scans, for one direction and weight. The ranks build them together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.cluster.rank.ownership import to_owners_of_tails
from hdc_server.cluster.rank.peers import Peers
from hdc_server.cluster.rank.shard import Shard
from hdc_server.core.enums import Direction
from hdc_server.graph.arcs import sorted_rows
from hdc_server.graph.weights import Columns, weigh
from hdc_server.kernels.pathfinding.distributed.phases import Ghosts
from hdc_server.kernels.pathfinding.single_source.arcs import Arcs, Positions

_TURNED_AT_ONCE = 1 << 20
_SAMPLE = 4096

#: The default delta lets each arc be followed by about this many more in the same bucket,
#: and makes at least this share of the arcs light, since a few hubs can skew that figure.
_LIGHT_ARCS, _LEAST_SHARE = 3, 1 / 40


@dataclass(frozen=True)
class Rows:
    """A row for each owned node, sorted by weight. Heads are slots, as in `kernels.distributed`.

    `heaviest` and `delta` are the same on every rank: the greatest weight, and the width of a
    bucket when a search names none.
    """

    arcs: Arcs
    ghosts: Ghosts
    heaviest: float
    delta: float
    nbytes: int

    @property
    def owned_count(self) -> int:
        return len(self.arcs.offsets) - 1


def build_rows(shard: Shard, direction: Direction, columns: Columns, peers: Peers) -> Rows:
    steps = _steps_from_here(shard, direction, columns, peers)
    tails = shard.ownership.indexes(np.asarray(steps["tail"]))
    weights = np.asarray(steps["weight"])
    slots, ghosts = _number_heads(steps["head"].combine_chunks(), shard, peers.rank)
    del steps
    arcs, nbytes = sorted_rows(len(shard.owned), tails, slots, weights)
    return Rows(
        arcs=arcs,
        ghosts=ghosts,
        heaviest=-peers.least(-weights.max(initial=0))[0],
        delta=_fitting_delta(np.diff(arcs.offsets), weights, peers),
        nbytes=nbytes + ghosts.nodes.nbytes,
    )


def _steps_from_here(
    shard: Shard, direction: Direction, columns: Columns, peers: Peers
) -> pa.Table:
    """The tail, head and weight of each arc that leaves an owned node."""
    weights = weigh(shard, columns).values
    edges = pa.table({"tail": shard.tails, "head": shard.heads, "weight": weights})
    if (is_left_out := np.isnan(weights)).any():
        edges = edges.filter(~is_left_out)
    parts = [edges[:0] if direction is Direction.IN else edges]
    if direction is not Direction.OUT:
        turned = edges.select(["head", "tail", "weight"]).rename_columns(edges.column_names)
        for start in range(0, int(-peers.least(-len(turned))[0]), _TURNED_AT_ONCE):
            parts += to_owners_of_tails(turned[start : start + _TURNED_AT_ONCE], peers)
    return pa.concat_tables(parts)


def _number_heads(heads: pa.Array, shard: Shard, rank: int) -> tuple[Positions, Ghosts]:
    """Give each head its slot. This takes no memory for the nodes that no arc here leads to."""
    encoded = heads.dictionary_encode()
    distinct = np.asarray(encoded.dictionary)
    owners, slots = shard.ownership.owners(distinct), shard.ownership.indexes(distinct)
    away = np.flatnonzero(owners != rank)
    away = away[np.lexsort((slots[away], owners[away]))]
    ghosts = Ghosts(slots[away], owners[away].searchsorted(range(shard.ownership.rank_count + 1)))
    slots[away] = len(shard.owned) + np.arange(len(away))
    return slots[np.asarray(encoded.indices)], ghosts


def _fitting_delta(degrees: Positions, weights: NDArray[np.float64], peers: Peers) -> float:
    """Wider than on one machine, since each bucket costs several exchanges."""
    arc_count, squares = peers.total(
        np.array([len(weights), np.square(degrees, dtype=float).sum()])
    )
    chosen = np.random.default_rng(0).choice(weights, min(len(weights), _SAMPLE // peers.size + 1))
    sample = np.concatenate(peers.everyones(chosen[chosen > 0]))
    if len(sample) == 0:
        return 1.0
    share = max(_LIGHT_ARCS * float(arc_count / squares), _LEAST_SHARE)
    # In a sparse graph, go by multiples of the median: the upper quantiles may be outliers.
    multiple = max(1, 2 * share) ** 2
    return float(np.quantile(sample, min(share, 0.5), method="lower")) * multiple
