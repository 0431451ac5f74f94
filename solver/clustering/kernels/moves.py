"""Moves of centres and of points. Each keeps the running sums and the bounds true."""

import math

import numpy as np

from solver.arrays import Floats
from solver.clustering.kernels.lanes import LANES, first_lane
from solver.clustering.kernels.owners import relabel
from solver.clustering.kernels.scan import ROUNDING
from solver.clustering.kernels.state import Clusters, State
from solver.compiler import inlined, kernel

_TRUSTED = 1e-9
"""A mass is noise once it is less than this share of what has passed through it."""


@inlined
def move_centre(state: State, centre: int, destinations: Floats) -> None:
    """Put a centre on its row of `destinations`. Its points stay with it."""
    clusters, bounds = state.clusters, state.bounds
    mass = clusters.masses[centre]
    square = along = 0.0
    for column in range(destinations.shape[1]):
        step = destinations[centre, column] - clusters.centres[centre, column]
        square += step * step
        along += step * clusters.pulls[centre, column]
        clusters.pulls[centre, column] -= mass * step
        clusters.centres[centre, column] = destinations[centre, column]
    if square:
        clusters.spreads[centre] += mass * square - 2 * along
        clusters.wear[1, centre] += mass * square + 2 * abs(along)
        clusters.unsettled[centre] = True
        # Rounded up, because a long way already gone would swallow a short one.
        way = math.sqrt(square) + 1e-15 * bounds.odometers[centre]
        bounds.odometers[centre] += way
        bounds.drifts[centre] += way


@inlined
def _count(clusters: Clusters, centre: int, point: Floats, weight: float) -> float:
    """Add a point to a cluster's sums, or with a negative weight take it out."""
    square = 0.0
    for column in range(len(point)):
        offset = point[column] - clusters.centres[centre, column]
        square += offset * offset
        clusters.pulls[centre, column] += weight * offset
    clusters.masses[centre] += weight
    clusters.spreads[centre] += weight * square
    clusters.sizes[centre] += 1 if weight > 0 else -1
    clusters.wear[0, centre] = max(clusters.wear[0, centre], clusters.masses[centre])
    clusters.wear[1, centre] += abs(weight) * square
    clusters.unsettled[centre] = True
    if not clusters.sizes[centre]:
        clusters.masses[centre] = clusters.spreads[centre] = 0.0
        clusters.wear[0, centre] = clusters.wear[1, centre] = 0.0
        for column in range(len(point)):
            clusters.pulls[centre, column] = 0.0
    return square


@inlined
def _transfer(state: State, block: int, lane: int) -> None:
    tiles, bounds, slot = state.tiles, state.bounds, block * LANES + lane
    source, target, tile = tiles.labels[slot], tiles.targets[slot], block // tiles.depth
    before = _count(state.clusters, source, tiles.blocks[block, :, lane], -tiles.weights[slot])
    after = _count(state.clusters, target, tiles.blocks[block, :, lane], tiles.weights[slot])
    relabel(tiles, block, lane, target)
    bounds.margins[tile, source] = -np.inf
    if after > before:
        bounds.tile_odometers[tile] += math.sqrt(after) - math.sqrt(before)


@inlined
def _pays(state: State, block: int, lane: int) -> bool:
    """Hartigan's test: whether the sum of squares falls once both means have followed the move."""
    tiles, clusters, slot = state.tiles, state.clusters, block * LANES + lane
    source, target = tiles.labels[slot], tiles.targets[slot]
    weight, left, joined = tiles.weights[slot], clusters.masses[source], clusters.masses[target]
    if clusters.sizes[source] == 1 or left - weight <= _TRUSTED * clusters.wear[0, source]:
        return False
    per_left, per_joined = 1 / left, 1 / joined if joined else 0.0
    gain = cost = 0.0
    for column in range(tiles.blocks.shape[1]):
        value = tiles.blocks[block, column, lane]
        old = value - clusters.centres[source, column] - clusters.pulls[source, column] * per_left
        new = value - clusters.centres[target, column] - clusters.pulls[target, column] * per_joined
        gain += old * old
        cost += new * new
    gain *= left / (left - weight)
    cost *= joined / (joined + weight)
    return bool(cost < gain * (1 - ROUNDING))


@inlined
def make_moves(state: State, first_tile: int, last_tile: int, one_by_one: bool) -> int:
    """Carry out what the scan of those tiles proposed. Returns how many points moved."""
    tiles = state.tiles
    moved = 0
    for block in range(first_tile * tiles.depth, min(last_tile * tiles.depth, len(tiles.blocks))):
        while tiles.proposals[block]:
            lane = first_lane(tiles.proposals[block])
            tiles.proposals[block] ^= 1 << lane
            if not one_by_one or _pays(state, block, lane):
                _transfer(state, block, lane)
                moved += 1
    return moved


@kernel
def sum_of_squares(clusters: Clusters) -> float:
    """About the centres; or NaN once rounding has worn the running sums, which are then due."""
    spread = wear = 0.0
    for centre in range(len(clusters.centres)):
        if clusters.masses[centre] < 1e-3 * clusters.wear[0, centre]:
            return np.nan
        spread += clusters.spreads[centre]
        wear += clusters.wear[1, centre]
    return spread if wear <= 1e3 * spread else np.nan
