"""The clusters that own a block's points, each with the mask of its members.

The labels say the same, but most blocks have one or two owners, and this way finds them at once.
"""

from bdca_solver.arrays import Indices
from bdca_solver.clustering.kernels.lanes import LANES, first_lane, load
from bdca_solver.clustering.narrow.state import Tiles
from bdca_solver.compiler import inlined, kernel


@inlined
def owner_of(tiles: Tiles, block: int, index: int) -> tuple[int, int]:
    """The block's `index`-th owner and its members."""
    entry = tiles.owners[index, block]
    return entry >> LANES, entry & (1 << LANES) - 1


@kernel
def take_labels(first: int, last: int, tiles: Tiles, rows: Indices, by_row: Indices) -> None:
    """Label the slots of those blocks as their rows are labelled, and list their owners."""
    for block in range(first, last):
        for slot in range(block * LANES, (block + 1) * LANES):
            tiles.labels[slot] = by_row[rows[slot]] if slot < len(by_row) else -1
        labels = load(tiles.labels, block)
        unseen = labels != -1
        count = 0
        while unseen:
            owner = tiles.labels[block * LANES + first_lane(unseen)]
            members = labels == owner
            tiles.owners[count, block] = owner << LANES | members
            unseen &= ~members
            count += 1
        tiles.owner_counts[block] = count


@kernel
def give_labels(first: int, last: int, labels: Indices, rows: Indices, by_row: Indices) -> None:
    """Label the rows of those slots as the slots are labelled."""
    for slot in range(first, last):
        by_row[rows[slot]] = labels[slot]


@inlined
def relabel(tiles: Tiles, block: int, lane: int, target: int) -> None:
    tiles.labels[block * LANES + lane] = target
    count, joined = 0, False
    for index in range(tiles.owner_counts[block]):
        owner, members = owner_of(tiles, block, index)
        members = members & ~(1 << lane) | (owner == target) << lane
        joined |= owner == target
        tiles.owners[count, block] = owner << LANES | members
        count += members != 0
    if not joined:
        tiles.owners[count, block] = target << LANES | 1 << lane
    tiles.owner_counts[block] = count + (not joined)
