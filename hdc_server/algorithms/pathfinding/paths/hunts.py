"""Running the depth-first search that lists paths under any rules."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hdc_server.algorithms.pathfinding.paths.batches import (
    SLICE_STEPS,
    PathBatch,
    drain,
    new_buffer,
)
from hdc_server.algorithms.pathfinding.paths.terrain import Terrain
from hdc_server.algorithms.pathfinding.paths.ties import NO_VALUES
from hdc_server.kernels.pathfinding.paths.breadth import grow_within
from hdc_server.kernels.pathfinding.paths.buffer import Mask, Positions
from hdc_server.kernels.pathfinding.paths.fares import Fares
from hdc_server.kernels.pathfinding.paths.hunt import (
    GROUPS,
    HEIGHT,
    START,
    Ground,
    Prices,
    Rules,
    Slopes,
    Stack,
    hunt,
)
from hdc_server.kernels.pathfinding.paths.labels import Labels

#: The first slice is short, so that the ball around the sources has a say early.
_FIRST_STEPS = 1024


def hunt_paths(
    terrain: Terrain,
    sources: Labels,
    targets: Positions,
    rules: Rules,
    prices: Prices | None = None,
) -> Iterator[PathBatch]:
    """The paths to each of `targets` in turn, from the origins of the ball `sources`.

    The ball grows by as many steps as the search takes. So a near pair never pays for the whole
    graph, and a long search is soon well guided.
    """
    cancellation = terrain.run.cancellation
    stack, out = _new_stack(rules.most_hops), new_buffer(rules.most_hops)
    slopes = Slopes(rising=terrain.descending, falling=terrain.ascending)  # It runs backwards.
    prices = prices or Prices(NO_VALUES, new_fares(0), np.empty(0), np.empty(0))
    steps = credit = _FIRST_STEPS
    with _ground(terrain, sources, stack) as ground:
        while stack.state[START] < len(targets):
            credit = grow_within(terrain.ahead, sources, rules.most_hops, credit)
            credit += hunt(
                ground, rules, slopes, prices, targets, stack, out, steps, cancellation.flag
            )
            cancellation.check()
            steps = min(2 * steps, SLICE_STEPS)
            if out.size[0]:
                yield drain(out)


def new_fares(room: int) -> Fares:
    nodes, hops = np.empty(room, np.uint32), np.empty(room, np.uint32)
    return Fares(nodes, hops, np.empty(room), np.empty(room, np.int64))


def _new_stack(most_hops: int) -> Stack:
    room = most_hops + 1  # Only the pages that are written take memory.
    return Stack(
        nodes=np.empty(room, np.uint32),
        edges=np.empty(room, np.uint32),
        cursors=np.empty(room, np.int64),
        costs=np.empty(room),
        nearest=np.empty(room, np.int64),
        state=np.zeros(GROUPS + 1, np.int64),
    )


@contextmanager
def _ground(terrain: Terrain, goal: Labels, stack: Stack) -> Iterator[Ground]:
    scratch, nowhere = terrain.scratch, np.empty(0, np.uint32)
    passable, usable = terrain.ahead.open_nodes, terrain.ahead.open_edges
    with (
        scratch.open_masks() as (all_nodes, all_edges),
        scratch.labels(nowhere) as here,
        scratch.labels(nowhere) as there,
    ):
        nodes, edges = _own(passable, all_nodes), _own(usable, all_edges)
        outward = terrain.behind._replace(open_nodes=nodes, open_edges=edges)
        inward = terrain.ahead._replace(open_nodes=nodes, open_edges=edges)
        try:
            yield Ground(outward, inward, passable, goal, here, there)
        finally:  # A search that is abandoned still holds its stack closed.
            height = stack.state[HEIGHT]
            all_nodes[stack.nodes[:height]] = True
            all_edges[stack.edges[: max(height - 1, 0)]] = True


def _own(given: Mask, all_open: Mask) -> Mask:
    return given.copy() if len(given) else all_open
