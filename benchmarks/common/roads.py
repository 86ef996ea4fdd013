"""A seeded road-like network: cities of streets, joined by motorways, weighted by travel time.

Like a real one, it has about 2.3 arcs a node, dead ends, one-way streets, bends that are nodes of
degree two, faster roads at wider spacings, and ids that follow no map.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from benchmarks.common.graphs import SEED
from hdc_server.formats.generators import RandomGraph

CITY_NODES = 40_000

_BLOCK_METRES = 120
_ROAD_CLASSES = ((1, 30), (6, 50), (24, 80))  # Every how many blocks, and the speed in km/h.
_MOTORWAY_SPEED = 120
_MOTORWAY_METRES = 10_000
_MISSING, _ONE_WAY, _BENT = 0.42, 0.1, 0.3  # Shares of the side streets, and of all for bends.
_NODES_PER_CROSSING = 1.38

Integers = NDArray[np.int64]


def road_network(nodes: int) -> RandomGraph:
    """About so many nodes, in a square of cities of about 40,000. Weights are in milliseconds."""
    random = np.random.default_rng(SEED)
    across = max(1, round(math.sqrt(nodes / CITY_NODES)))
    side = max(2, round(math.sqrt(nodes / across**2 / _NODES_PER_CROSSING)))
    crossings = np.arange((across * side) ** 2).reshape(across, across, side, side)
    ways = crossings, crossings.transpose(1, 0, 3, 2)
    tails, heads, times, is_one_way = map(
        np.concatenate, zip(*(_roads(way, random) for way in ways), strict=True)
    )

    bent = np.flatnonzero(random.random(len(tails)) < _BENT)
    bends = crossings.size + np.arange(len(bent))
    after_bend = times[bent] * random.random(len(bent))
    times[bent] -= after_bend
    tails, heads = np.append(tails, bends), np.append(heads, heads[bent])
    heads[bent] = bends
    times, is_one_way = np.append(times, after_bend), np.append(is_one_way, is_one_way[bent])

    tails, heads = np.append(tails, heads[~is_one_way]), np.append(heads, tails[~is_one_way])
    weights = np.ceil(np.append(times, times[~is_one_way])).astype(np.int32)
    cities = np.arange(crossings.size) // side**2
    ids = _shuffled_within(np.append(cities, cities[tails[bent]]), random)
    return RandomGraph(len(ids), ids[tails], ids[heads], weights)


def _roads(
    crossings: Integers, random: np.random.Generator
) -> tuple[Integers, Integers, NDArray[np.float64], NDArray[np.bool_]]:
    """The roads that run along the rows of each city, and on to the next city in its row."""
    side = crossings.shape[-1]
    row_speeds = np.empty(side)
    for spacing, speed in _ROAD_CLASSES:
        row_speeds[spacing // 2 :: spacing] = speed
    tails, heads = crossings[..., :-1], crossings[..., 1:]
    speeds = np.broadcast_to(row_speeds[:, None], tails.shape)
    is_kept = (speeds > row_speeds.min()) | (random.random(tails.shape) >= _MISSING)
    tails, heads, speeds = tails[is_kept], heads[is_kept], speeds[is_kept]
    is_one_way = (speeds == row_speeds.min()) & (random.random(len(tails)) < _ONE_WAY)
    is_turned = random.random(len(tails)) < 0.5
    tails, heads = np.where(is_turned, [heads, tails], [tails, heads])
    hours = _BLOCK_METRES / 1000 * random.uniform(0.5, 1.5, len(tails)) / speeds

    exits = np.flatnonzero(row_speeds == row_speeds.max())[::3]
    starts, ends = crossings[:, :-1, exits, -1].ravel(), crossings[:, 1:, exits, 0].ravel()
    between = _MOTORWAY_METRES / 1000 * random.uniform(0.5, 1.5, len(starts)) / _MOTORWAY_SPEED
    return (
        np.append(tails, starts),
        np.append(heads, ends),
        np.append(hours, between) * 3_600_000,
        np.append(is_one_way, np.zeros(len(starts), bool)),
    )


def _shuffled_within(cities: Integers, random: np.random.Generator) -> NDArray[np.int32]:
    """An id for each node, such that those of a city come together, in random order."""
    return (cities + random.random(len(cities))).argsort().argsort().astype(np.int32)
