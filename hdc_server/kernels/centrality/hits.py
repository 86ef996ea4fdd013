"""Hubs and authorities (Kleinberg, 1999), by power iteration.

From all ones, a round gives each node the hub scores of its in-neighbours as its authority, and
then the new authorities of its out-neighbours as its hub score. Each vector is scaled to length 1.
Loops do not count. The invariants are those of `power_iteration`.
"""

from __future__ import annotations

import numpy as np

from hdc_server.kernels.centrality.power_iteration import StopRule, multiply, normalised
from hdc_server.kernels.csr import Csr, Doubles
from hdc_server.kernels.runtime.parallel import Parallel, Progress


def hits(
    outgoing: Csr, incoming: Csr, stop: StopRule, parallel: Parallel, progress: Progress
) -> tuple[Doubles, Doubles]:
    """The authorities and the hubs. The change of a round is over both."""
    authorities = hubs = np.ones(outgoing.node_count)
    both = np.concatenate([authorities, hubs])
    for _ in stop.rounds(len(hubs), progress):
        authorities = normalised(multiply(incoming, hubs, parallel, loops=0))
        hubs = normalised(multiply(outgoing, authorities, parallel, loops=0))
        before, both = both, np.concatenate([authorities, hubs])
        if stop.measure(before, both) < stop.tolerance:
            break
    return authorities, hubs
