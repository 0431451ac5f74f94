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
from bdca_solver.clustering.narrow.distances import squared_distances
from bdca_solver.clustering.narrow.owners import owner_of
from bdca_solver.clustering.narrow.state import Scratch, State, Tiles
from bdca_solver.compiler import inlined, kernel

ROUNDING = 1e-11
"""Bounds are loosened by this share of their terms, which is far more than rounding takes."""

BLOCK_OVERHEAD = 6
"""The work of a block's distances to one centre is its number of columns, plus this."""

_OWN, _BEST, _COSTS = range(3)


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
    """List the centres that the bounds do not rule out for the tile, and return how many.

    If none of the tile's owners has changed, the last pass has settled it with all but the centres
    that have.
    """
    tiles, bounds, changes = state.tiles, state.bounds, state.changes
    drift, leaving = -1.0, 1.0
    for block in range(first, last):
        for index in range(tiles.owner_counts[block]):
            owner, _ = owner_of(tiles, block, index)
            drift = max(drift, changes.drift[np.uint32(owner)])
            leaving = max(leaving, bounds.leaving[np.uint32(owner)])
    tile_drift = bounds.tile_drift[tile] + max(drift, 0.0)
    bounds.tile_drift[tile] = tile_drift

    # A point at distance u from its centre gains only if a rival is within u √(leaving / joining).
    reach = bounds.upper_bounds[tile] + tile_drift
    scaled_reach = math.sqrt(leaving) * reach
    offset = tile_drift - reach + ROUNDING * (tile_drift + reach)
    count = 0
    if drift < 0:
        for index in range(changes.listed[0]):
            rival = np.uint32(changes.centres[index])
            threshold = bounds.cumulative_drift[rival] * (1 + ROUNDING)
            threshold += bounds.inverse_root_joining[rival] * scaled_reach
            scratch.rivals[count] = rival
            count += bounds.lower_bounds[tile, rival] <= threshold + offset
        return count
    groups = len(bounds.cumulative_drift) // LANES
    for group in range(groups):
        thresholds = load(bounds.cumulative_drift, group) * (1 + ROUNDING)
        thresholds = thresholds + load(bounds.inverse_root_joining, group) * scaled_reach
        near = load(bounds.lower_bounds, tile * groups + group) <= thresholds + offset
        while near:
            scratch.rivals[count] = group * LANES + first_lane(near)
            near &= near - 1
            count += 1
    return count


@inlined
def _propose(tiles: Tiles, block: int, rival: int, costs: Lanes, scratch: Scratch) -> None:
    """Make the rival the target of the points for which it is the cheapest so far."""
    cheaper = costs <= load(scratch.squares, _BEST)
    store(scratch.squares, _COSTS, costs)
    while cheaper:
        lane = np.uint32(first_lane(cheaper))
        cheaper &= cheaper - 1
        slot, cost = np.uint32(block * LANES + lane), scratch.squares[_COSTS, lane]
        held = tiles.targets[slot] if tiles.proposals[block] >> lane & 1 else tiles.labels[slot]
        if cost < scratch.squares[_BEST, lane] or rival < held:
            scratch.squares[_BEST, lane], tiles.targets[slot] = cost, rival
            tiles.proposals[block] |= 1 << lane


@inlined
def _scan_block(state: State, block: int, count: int, scratch: Scratch) -> float:
    """Propose the block's moves and note its rivals' gaps. Returns its largest own distance²."""
    tiles, centres, bounds = state.tiles, state.clusters.centres, state.bounds
    owners, leaving = tiles.owner_counts[block], 1.0
    for index in range(owners):
        owner, members = owner_of(tiles, block, index)
        own = squared_distances(tiles.blocks, block, centres, owner)
        best = own * bounds.leaving[owner]
        if index:
            own = select(members, own, load(scratch.squares, _OWN))
            best = select(members, best, load(scratch.squares, _BEST))
        elif block == len(tiles.blocks) - 1:  # Its spare slots have no owner, and must not move.
            own, best = select(members, own, 0.0), select(members, best, -1.0)
        store(scratch.squares, _OWN, own)
        store(scratch.squares, _BEST, best)
        scratch.members[owner], leaving = members, max(leaving, bounds.leaving[owner])
    farthest = greatest(load(scratch.squares, _OWN))

    for index in range(count):
        rival = scratch.rivals[index]
        members, joining = scratch.members[rival], bounds.joining[rival]
        if members and owners == 1:
            continue
        squares = squared_distances(tiles.blocks, block, centres, rival)
        if members:
            squares = select(members, np.inf, squares)
        gap = least(squares - load(scratch.squares, _OWN))
        scratch.gaps[index] = min(scratch.gaps[index], gap)
        if gap * joining <= (leaving - joining) * farthest * (1 + ROUNDING):
            _propose(tiles, block, rival, squares * joining, scratch)
    for index in range(owners):
        scratch.members[owner_of(tiles, block, index)[0]] = 0
    return float(farthest)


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
        for index in range(count):
            scratch.gaps[index] = np.inf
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
