"""The CSR that one rank scans, for one direction and weight. The ranks build theirs together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hdc_server.cluster.rank.communicator import Communicator
from hdc_server.cluster.rank.ownership import send_to_tail_owners
from hdc_server.cluster.rank.shard import Shard
from hdc_server.core.enums import Direction
from hdc_server.graphs.csr import CsrOptions, build_csr
from hdc_server.graphs.weights import Columns, weigh
from hdc_server.kernels.csr import Csr, Positions
from hdc_server.kernels.pathfinding.distributed.delta_stepping import Ghosts

_ARCS_PER_EXCHANGE = 1 << 20
_SAMPLE_SIZE = 4096

#: The default delta lets each arc be followed by about this many more in the same bucket,
#: and makes at least this share of the arcs light, since a few hubs can skew that figure.
_LIGHT_SUCCESSORS, _MIN_LIGHT_SHARE = 3, 1 / 40


@dataclass(frozen=True)
class LocalCsr:
    """The arcs that leave one rank's nodes, each row sorted by weight.

    A head is a *slot*: the index of an owned node or, after those, of one of the `ghosts`.
    `max_weight` and `default_delta` are the same on every rank.
    """

    csr: Csr
    ghosts: Ghosts
    max_weight: float
    default_delta: float

    @property
    def nbytes(self) -> int:
        return self.csr.nbytes + self.ghosts.nodes.nbytes


def build_local_csr(
    shard: Shard, direction: Direction, columns: Columns, comm: Communicator
) -> LocalCsr:
    arcs = outgoing_arcs(shard, direction, columns, comm)
    tails = shard.ownership.indexes(np.asarray(arcs["tail"]))
    weights = np.asarray(arcs["weight"])
    slots, ghosts = assign_slots(arcs["head"].combine_chunks(), shard, comm.rank)
    del arcs
    options = CsrOptions(sorted_by_weight=True)
    csr = build_csr(len(shard.owned), tails, slots, weights, options=options)
    return LocalCsr(
        csr=csr,
        ghosts=ghosts,
        max_weight=comm.max(weights.max(initial=0)),
        default_delta=_default_delta(np.diff(csr.offsets), weights, comm),
    )


def outgoing_arcs(
    shard: Shard,
    direction: Direction,
    columns: Columns,
    comm: Communicator,
    *,
    with_uuids: bool = False,
) -> pa.Table:
    """The tail, head and weight of each arc that leaves an owned node, and its edge's uuid.

    An edge is held by its tail's owner, so a reverse arc has to be sent to its head's.
    """
    weights = weigh(shard, columns).values
    edges = pa.table({"tail": shard.tails, "head": shard.heads, "weight": weights})
    if with_uuids:
        edges = edges.append_column("uuid", pa.array(shard.edge_uuids.at(slice(None)), pa.uint64()))
    has_weight = ~np.isnan(weights)
    parts = [edges[:0] if direction is Direction.IN else _filtered(edges, has_weight)]
    if direction is not Direction.OUT:
        if direction is Direction.BOTH:  # A loop is one arc, as in every CSR.
            has_weight &= shard.tails != shard.heads
        reverse = edges.rename_columns({"tail": "head", "head": "tail"}).select(edges.column_names)
        for start in range(0, int(comm.max(len(reverse))), _ARCS_PER_EXCHANGE):
            rows = slice(start, start + _ARCS_PER_EXCHANGE)
            parts += send_to_tail_owners(_filtered(reverse[rows], has_weight[rows]), comm)
    return pa.concat_tables(parts)


def _filtered(edges: pa.Table, keep: NDArray[np.bool_]) -> pa.Table:
    """Unlike `filter`, this makes no copy if all are kept."""
    return edges if keep.all() else edges.filter(keep)


def assign_slots(heads: pa.Array, shard: Shard, rank: int) -> tuple[Positions, Ghosts]:
    """The slot of each head. Hashing them takes no memory for nodes that no local arc leads to."""
    encoded = heads.dictionary_encode()
    distinct = np.asarray(encoded.dictionary)
    owners, slots = shard.ownership.owners(distinct), shard.ownership.indexes(distinct)
    remote = np.flatnonzero(owners != rank)
    remote = remote[np.lexsort((slots[remote], owners[remote]))]
    starts = owners[remote].searchsorted(range(shard.ownership.rank_count + 1))
    ghosts = Ghosts(slots[remote], starts)
    slots[remote] = len(shard.owned) + np.arange(len(remote))
    return slots[np.asarray(encoded.indices)], ghosts


def _default_delta(degrees: Positions, weights: NDArray[np.float64], comm: Communicator) -> float:
    """A quantile of the weights. It is wider than on one machine, as a bucket costs exchanges."""
    arc_count, squares = comm.sum(np.array([len(weights), np.square(degrees, dtype=float).sum()]))
    size = min(len(weights), _SAMPLE_SIZE // comm.size + 1)
    chosen = np.random.default_rng(0).choice(weights, size)
    sample = np.concatenate(comm.all_gather(chosen[chosen > 0]))
    if len(sample) == 0:
        return 1.0
    # squares / arc_count estimates how many arcs go on from the head of an arc.
    share = max(_LIGHT_SUCCESSORS * float(arc_count / squares), _MIN_LIGHT_SHARE)
    # In a sparse graph, go by multiples of the median: the upper quantiles may be outliers.
    multiple = max(1, 2 * share) ** 2
    return float(np.quantile(sample, min(share, 0.5), method="lower")) * multiple
