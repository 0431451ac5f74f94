"""Moves of centres and of points. Each keeps the running sums and the bounds true."""

import math

import numpy as np

from solver.arrays import Floats
from solver.clustering.kernels.compiler import inlined, kernel
from solver.clustering.kernels.lanes import LANES, first_lane
from solver.clustering.kernels.owners import relabel
from solver.clustering.kernels.scan import ROUNDING, scan
from solver.clustering.kernels.state import WORK, Clusters, Scratch, State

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
def _count(clusters: Clusters, centre: int, points: Floats, row: int, weight: float) -> float:
    """Add a point to a cluster's sums, or with a negative weight take it out."""
    square = 0.0
    for column in range(points.shape[1]):
        offset = points[row, column] - clusters.centres[centre, column]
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
        for column in range(points.shape[1]):
            clusters.pulls[centre, column] = 0.0
    return square


@inlined
def _transfer(state: State, tile: int, block: int, lane: int) -> None:
    tiles, bounds, slot = state.tiles, state.bounds, block * LANES + lane
    source, target, row = tiles.labels[slot], tiles.targets[slot], tiles.rows[slot]
    before = _count(state.clusters, source, tiles.points, row, -tiles.weights[slot])
    after = _count(state.clusters, target, tiles.points, row, tiles.weights[slot])
    relabel(tiles, block, lane, target)
    bounds.margins[tile, source] = -np.inf
    if after > before:
        bounds.tile_odometers[tile] += math.sqrt(after) - math.sqrt(before)


@inlined
def _pays(state: State, slot: int) -> bool:
    """Hartigan's test: whether the sum of squares falls once both means have followed the move."""
    tiles, clusters = state.tiles, state.clusters
    source, target, row = tiles.labels[slot], tiles.targets[slot], tiles.rows[slot]
    weight, left, joined = tiles.weights[slot], clusters.masses[source], clusters.masses[target]
    if clusters.sizes[source] == 1 or left - weight <= _TRUSTED * clusters.wear[0, source]:
        return False
    per_left, per_joined = 1 / left, 1 / joined if joined else 0.0
    gain = cost = 0.0
    for column in range(tiles.points.shape[1]):
        value = tiles.points[row, column]
        old = value - clusters.centres[source, column] - clusters.pulls[source, column] * per_left
        new = value - clusters.centres[target, column] - clusters.pulls[target, column] * per_joined
        gain += old * old
        cost += new * new
    return cost * (joined / (joined + weight)) < gain * (left / (left - weight)) * (1 - ROUNDING)


@kernel
def regroup(state: State, scratch: Scratch, one_by_one: bool) -> int:
    """Move points between clusters, and return how many. The centres stay where they are.

    Every point goes to its nearest centre, as in Lloyd's method. Or, `one_by_one`, each move that
    lowers the sum of squares is made in turn, as in Hartigan's; the centres must be the means.
    """
    tiles, clusters, bounds = state.tiles, state.clusters, state.bounds
    for centre in range(len(clusters.centres)):
        # The lightest point's factors: a move that would pay for it pays for a heavier one too.
        mass, leaving, joining = clusters.masses[centre], 1.0, 1.0
        if one_by_one:
            joining = max(mass / (mass + tiles.lightest), 1e-30)
            if clusters.sizes[centre] > 1:
                leaving = mass / max(mass - tiles.lightest, mass / 2)
        bounds.leaving[centre], bounds.joining[centre] = leaving, joining
        bounds.allure[centre] = 1 / math.sqrt(joining)
    scan(state, scratch)

    moved = 0
    for block in range(len(tiles.blocks)):
        proposed = tiles.proposals[block]
        if proposed:
            tiles.proposals[block] = 0
            tile = block // tiles.depth
            while proposed:
                lane = first_lane(proposed)
                proposed &= proposed - 1
                if not one_by_one or _pays(state, block * LANES + lane):
                    _transfer(state, tile, block, lane)
                    moved += 1
    per_pass = 15 * len(tiles.blocks) + bounds.margins.size // 6 + 6 * len(clusters.centres)
    state.board[WORK] += per_pass + moved * (40 + 10 * tiles.points.shape[1])
    return moved


@kernel
def place(state: State, scratch: Scratch, centres: Floats) -> int:
    """Put the centres there and give each point to its nearest. Returns the points moved."""
    for centre in range(len(centres)):
        move_centre(state, centre, centres)
    return regroup(state, scratch, np.bool_(False))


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
