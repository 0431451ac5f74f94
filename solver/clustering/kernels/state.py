"""The arrays that the kernels of a partition share. K is k, rounded up to whole blocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Flags, Floats, Indices

Counters = NDArray[np.int64]


class Tiles(NamedTuple):
    """The points, ordered so that neighbours share a tile: a run of `depth` blocks.

    A slot is a lane of a block. The spare slots of the last block have label −1 and weight 0.
    """

    blocks: Floats
    """(blocks, d, 32)."""
    weights: Floats
    """By slot."""
    labels: Indices
    """By slot."""
    owners: Counters
    """(32, blocks): the labels again, as `owners.py` lists them."""
    owner_counts: Indices
    targets: Indices
    """By slot: the cluster that the last scan would move it to."""
    proposals: Counters
    """By block: the mask of the slots that the last scan would move."""
    depth: int
    lightest: float
    """The least weight."""


class Clusters(NamedTuple):
    """The centres, and running sums over each one's points.

    The sums are taken about the centre, so they keep their digits far from the origin.
    """

    centres: Floats
    """(k, d)."""
    pulls: Floats
    """(k, d): Σ w (a − centre). The mean lies at centre + pull / mass."""
    masses: Floats
    """Σ w."""
    spreads: Floats
    """Σ w ‖a − centre‖²."""
    sizes: Counters
    unsettled: Flags
    """Whether the centre may lie off its mean."""
    wear: Floats
    """(2, k): all that has passed through `masses` and `spreads`, which bounds their error."""


class Bounds(NamedTuple):
    """What lets a scan pass over a centre without measuring its distance to a tile.

    A margin is how much farther a centre is than their own, at the least, from the points of a
    tile that it does not own. By the triangle inequality it shrinks by no more than that centre
    and the tile's owners move. Moves add up on odometers, so that no margin needs an update.
    """

    margins: Floats
    """(tiles, K): the margin when last measured, plus both odometers at that time."""
    reaches: Floats
    """By tile: the longest distance of a point to its centre, less the tile's odometer."""
    tile_odometers: Floats
    odometers: Floats
    """(K,)."""
    drifts: Floats
    """(k,): each centre's way since the last scan."""
    leaving: Floats
    """(k,): the factor on a squared distance that gives the gain of leaving this cluster."""
    joining: Floats
    """(k,): the same for the cost of joining it."""
    allure: Floats
    """(K,): 1 / √joining, by which the centre draws points from beyond its cell."""


class State(NamedTuple):
    tiles: Tiles
    clusters: Clusters
    bounds: Bounds
    board: Counters
    """Where threads share out a pass, and where its work is counted."""
    scanned: Counters
    """By claim: 0, or once it is scanned and awaits its moves, the work that this took."""


class Scratch(NamedTuple):
    """One thread's working space for a scan: two arrays of length k."""

    rivals: Indices
    gaps: Floats


# Places on the board. Those that different threads write lie a cache line apart.
UNCLAIMED, WORK, WANTED = 0, 16, 32
BOARD_SIZE = 48
