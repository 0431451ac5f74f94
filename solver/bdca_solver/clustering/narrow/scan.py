"""The search for points that would be better off in another cluster.

A scan of one tile writes to that tile alone, so threads may take the tiles in any order.
"""

import math

import numpy as np

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels.lanes import (
    LANES,
    Lanes,
    filled,
    first_lane,
    greatest,
    least,
    lesser,
    load,
    select,
    square_root,
    store,
)
from bdca_solver.clustering.narrow.distances import squared_distances, squared_distances_to_two
from bdca_solver.clustering.narrow.owners import owner_of
from bdca_solver.clustering.narrow.state import Scratch, State
from bdca_solver.compiler import inlined, kernel

ROUNDING = 1e-11
"""Bounds are loosened by this share of their terms, which is far more than rounding takes."""

BLOCK_OVERHEAD = 14
"""The work of a block's distances to one centre is its number of columns, plus this."""


@kernel
def estimate_bounds(first_tile: int, last_tile: int, state: State, centre_blocks: Floats) -> None:
    """Give new tiles their first bounds, from each point's distance to its own centre alone."""
    tiles, bounds, groups = state.tiles, state.bounds, len(centre_blocks)
    for tile in range(first_tile, last_tile):
        reach = 0.0
        for group in range(groups):
            store(bounds.lower_bounds, tile * groups + group, filled(np.inf))
        for block in range(tile * tiles.depth, min((tile + 1) * tiles.depth, len(tiles.blocks))):
            for index in range(tiles.owner_counts[block]):
                owner, members = owner_of(tiles, block, index)
                squares = squared_distances(tiles.blocks, block, state.clusters.centres, owner)
                radius = math.sqrt(greatest(select(members, squares, 0.0)))
                reach = max(reach, radius)
                for group in range(groups):
                    apart = squared_distances(centre_blocks, group, state.clusters.centres, owner)
                    margins = square_root(apart) * (1 - ROUNDING) - 2 * radius
                    row = tile * groups + group
                    store(bounds.lower_bounds, row, lesser(margins, load(bounds.lower_bounds, row)))
        bounds.upper_bounds[tile] = reach


@inlined
def _list_rivals(state: State, tile: int, first: int, last: int, scratch: Scratch) -> int:
    """List the centres that the bounds do not rule out for the tile, and return how many."""
    tiles, bounds = state.tiles, state.bounds
    drift, leaving = 0.0, 1.0
    for block in range(first, last):
        for index in range(tiles.owner_counts[block]):
            owner, _ = owner_of(tiles, block, index)
            drift = max(drift, bounds.recent_drift[owner])
            leaving = max(leaving, bounds.leaving[owner])
    tile_drift = bounds.tile_drift[tile] + drift
    bounds.tile_drift[tile] = tile_drift

    # A point at distance u from its centre gains only if a rival is within u √(leaving / joining).
    reach = bounds.upper_bounds[tile] + tile_drift
    scaled_reach = math.sqrt(leaving) * reach
    offset = tile_drift - reach + ROUNDING * (tile_drift + reach)
    groups = len(bounds.cumulative_drift) // LANES
    count = 0
    for group in range(groups):
        threshold = load(bounds.cumulative_drift, group) * (1 + ROUNDING)
        threshold = threshold + load(bounds.inverse_root_joining, group) * scaled_reach
        near = load(bounds.lower_bounds, tile * groups + group) <= threshold + offset
        while near:
            scratch.rivals[count] = group * LANES + first_lane(near)
            scratch.gaps[count] = np.inf
            near &= near - 1
            count += 1
    return count


@inlined
def _cheaper(best: Lanes, targets: Lanes, costs: Lanes, rival: int) -> tuple[Lanes, Lanes]:
    wins = (costs < best) | ((costs == best) & (rival < targets))
    return select(wins, costs, best), select(wins, rival, targets)


@inlined
def _scan_block(state: State, block: int, count: int, scratch: Scratch) -> float:
    """Propose the block's moves and note its rivals' gaps. Returns its largest own distance²."""
    tiles, centres, bounds = state.tiles, state.clusters.centres, state.bounds
    own, best = filled(0.0), filled(-1.0)
    for index in range(tiles.owner_counts[block]):
        owner, members = owner_of(tiles, block, index)
        own = select(members, squared_distances(tiles.blocks, block, centres, owner), own)
        best = select(members, own * bounds.leaving[owner], best)

    labels = targets = load(tiles.labels, block)
    for index in range(0, count, 2):
        following = min(index + 1, count - 1)
        one, other = scratch.rivals[index], scratch.rivals[following]
        to_one, to_other = squared_distances_to_two(tiles.blocks, block, centres, one, other)
        to_one = select(labels == one, np.inf, to_one)
        to_other = select(labels == other, np.inf, to_other)
        scratch.gaps[index] = min(scratch.gaps[index], least(to_one - own))
        scratch.gaps[following] = min(scratch.gaps[following], least(to_other - own))
        to_one, to_other = to_one * bounds.joining[one], to_other * bounds.joining[other]
        if lesser(to_one, to_other) <= best:
            best, targets = _cheaper(best, targets, to_one, one)
            best, targets = _cheaper(best, targets, to_other, other)
    tiles.proposals[block] = targets != labels
    if tiles.proposals[block]:
        store(tiles.targets, block, targets)
    return float(greatest(own))


@inlined
def scan_tiles(state: State, first_tile: int, last_tile: int, scratch: Scratch) -> int:
    """Propose those tiles' moves and renew their bounds. Returns the work that it took."""
    tiles, bounds = state.tiles, state.bounds
    work = 0
    for tile in range(first_tile, last_tile):
        first = tile * tiles.depth
        last = min(first + tiles.depth, len(tiles.blocks))
        count = _list_rivals(state, tile, first, last, scratch)
        if not count:
            continue
        farthest = 0.0
        for block in range(first, last):
            farthest = max(farthest, _scan_block(state, block, count, scratch))
            work += count + tiles.owner_counts[block]
        reach, tile_drift = math.sqrt(farthest), bounds.tile_drift[tile]
        bounds.upper_bounds[tile] = reach - tile_drift
        for index in range(count):
            # A gap between squares is the least gap between distances for the farthest point.
            rival, gap = scratch.rivals[index], scratch.gaps[index]
            margin = math.sqrt(farthest + gap) - reach if gap >= 0 else -np.inf
            bounds.lower_bounds[tile, rival] = margin + bounds.cumulative_drift[rival] + tile_drift
    return int(work * (BLOCK_OVERHEAD + tiles.blocks.shape[1]))
