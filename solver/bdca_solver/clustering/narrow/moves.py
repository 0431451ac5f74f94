"""The running sums: taken afresh, and kept true, with the bounds, as centres and points move."""

import math

import numpy as np

from bdca_solver.arrays import Counters, Floats
from bdca_solver.clustering.kernels.lanes import (
    LANES,
    add_square,
    filled,
    first_lane,
    load,
    select,
    total,
)
from bdca_solver.clustering.narrow.owners import owner_of, relabel
from bdca_solver.clustering.narrow.scan import ROUNDING
from bdca_solver.clustering.narrow.state import Clusters, State, Tiles
from bdca_solver.compiler import inlined, kernel

MASS, INERTIA, SIZE = -3, -2, -1
"""The columns that follow the d columns of the residual sum in a row of sums."""
_TRUSTED = 1e-9
"""A mass that is less than this share of its cluster's peak mass may be rounding error."""


@inlined
def move_centre(state: State, centre: int, destinations: Floats) -> None:
    """Put a centre on its row of `destinations`. Its points stay with it."""
    clusters, bounds = state.clusters, state.bounds
    mass = clusters.masses[centre]
    square = along = 0.0
    for column in range(destinations.shape[1]):
        step = destinations[centre, column] - clusters.centres[centre, column]
        square += step * step
        along += step * clusters.residual_sums[centre, column]
        clusters.residual_sums[centre, column] -= mass * step
        clusters.centres[centre, column] = destinations[centre, column]
    if square:
        clusters.inertias[centre] += mass * square - 2 * along
        clusters.turnovers[centre] += mass * square + 2 * abs(along)
        clusters.unsettled[centre] = True
        # Rounded up, because adding a short step to a long path could otherwise change nothing.
        length = math.sqrt(square) + 1e-15 * bounds.cumulative_drift[centre]
        bounds.cumulative_drift[centre] += length
        bounds.recent_drift[centre] = max(bounds.recent_drift[centre], 0.0) + length


@inlined
def _add_point(clusters: Clusters, centre: int, point: Floats, weight: float) -> float:
    """Add a point to the sums, or remove it with a negative weight. Returns its distance²."""
    square = 0.0
    for column in range(len(point)):
        offset = point[column] - clusters.centres[centre, column]
        square += offset * offset
        clusters.residual_sums[centre, column] += weight * offset
    clusters.masses[centre] += weight
    clusters.inertias[centre] += weight * square
    clusters.sizes[centre] += 1 if weight > 0 else -1
    clusters.peak_masses[centre] = max(clusters.peak_masses[centre], clusters.masses[centre])
    clusters.turnovers[centre] += abs(weight) * square
    clusters.unsettled[centre] = True
    if not clusters.sizes[centre]:
        clusters.masses[centre] = clusters.inertias[centre] = 0.0
        clusters.peak_masses[centre] = clusters.turnovers[centre] = 0.0
        for column in range(len(point)):
            clusters.residual_sums[centre, column] = 0.0
    return square


@inlined
def _transfer(state: State, block: int, lane: int) -> None:
    tiles, bounds, slot = state.tiles, state.bounds, block * LANES + lane
    source, target, tile = tiles.labels[slot], tiles.targets[slot], block // tiles.depth
    before = _add_point(state.clusters, source, tiles.blocks[block, :, lane], -tiles.weights[slot])
    after = _add_point(state.clusters, target, tiles.blocks[block, :, lane], tiles.weights[slot])
    relabel(tiles, block, lane, target)
    bounds.lower_bounds[tile, source] = -np.inf
    bounds.recent_drift[target] = 0.0
    if after > before:
        bounds.tile_drift[tile] += math.sqrt(after) - math.sqrt(before)


@inlined
def _lowers_sum(state: State, block: int, lane: int) -> bool:
    """Hartigan's test: whether the sum of squares falls once both means have followed the move."""
    tiles, clusters, slot = state.tiles, state.clusters, block * LANES + lane
    source, target = tiles.labels[slot], tiles.targets[slot]
    weight, left, joined = tiles.weights[slot], clusters.masses[source], clusters.masses[target]
    if clusters.sizes[source] == 1 or left - weight <= _TRUSTED * clusters.peak_masses[source]:
        return False
    per_left, per_joined = 1 / left, 1 / joined if joined else 0.0
    centres, residual_sums = clusters.centres, clusters.residual_sums
    gain = cost = 0.0
    for column in range(tiles.blocks.shape[1]):
        value = tiles.blocks[block, column, lane]
        old = value - centres[source, column] - residual_sums[source, column] * per_left
        new = value - centres[target, column] - residual_sums[target, column] * per_joined
        gain += old * old
        cost += new * new
    gain *= left / (left - weight)
    cost *= joined / (joined + weight)
    return bool(cost < gain * (1 - ROUNDING))


@inlined
def make_moves(state: State, first_tile: int, last_tile: int, hartigan: bool) -> int:
    """Carry out what the scan of those tiles proposed. Returns how many points moved."""
    tiles = state.tiles
    moved = 0
    for block in range(first_tile * tiles.depth, min(last_tile * tiles.depth, len(tiles.blocks))):
        while tiles.proposals[block]:
            lane = first_lane(tiles.proposals[block])
            tiles.proposals[block] ^= 1 << lane
            # Even if the move is refused, for the point may then have another one.
            state.bounds.recent_drift[tiles.labels[block * LANES + lane]] = 0.0
            if not hartigan or _lowers_sum(state, block, lane):
                _transfer(state, block, lane)
                moved += 1
    return moved


@kernel
def reweigh(state: State, slots: Counters, weights: Floats) -> None:
    """Give the points in those slots other weights."""
    tiles = state.tiles
    for at in range(len(slots)):
        slot = slots[at]
        centre, point = tiles.labels[slot], tiles.blocks[slot // LANES, :, slot % LANES]
        _add_point(state.clusters, centre, point, weights[at])
        _add_point(state.clusters, centre, point, -tiles.weights[slot])
        tiles.weights[slot] = weights[at]
        state.bounds.recent_drift[centre] = max(state.bounds.recent_drift[centre], 0.0)


@kernel
def sum_of_squares(clusters: Clusters) -> float:
    """The sum of squares about the centres, or NaN if rounding calls for a recount of the sums."""
    inertia = turnover = 0.0
    for centre in range(len(clusters.centres)):
        if clusters.masses[centre] < 1e-3 * clusters.peak_masses[centre]:
            return np.nan
        inertia += clusters.inertias[centre]
        turnover += clusters.turnovers[centre]
    return inertia if turnover <= 1e3 * inertia else np.nan


@kernel
def add_members(first: int, last: int, tiles: Tiles, centres: Floats, sums: Floats) -> None:
    """Add those blocks' points to `sums`, of shape (k, d + 3), about their centres."""
    columns = centres.shape[1]
    for block in range(first, last):
        for index in range(tiles.owner_counts[block]):
            owner, members = owner_of(tiles, block, index)
            weights, squares = select(members, load(tiles.weights, block), 0.0), filled(0.0)
            for column in range(columns):
                offsets = load(tiles.blocks, block * columns + column) - centres[owner, column]
                squares = add_square(squares, offsets)
                sums[owner, column] += total(offsets * weights)
            sums[owner, MASS] += total(weights)
            sums[owner, INERTIA] += total(squares * weights)
            sums[owner, SIZE] += total(select(members, 1.0, 0.0))
