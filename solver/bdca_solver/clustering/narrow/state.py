"""The arrays that the kernels of a tiled partition share. K is k, rounded up to whole blocks."""

from typing import NamedTuple

from bdca_solver.arrays import Counters, Flags, Floats, Indices
from bdca_solver.clustering.kernels.chunks import ChunkQueue


class Tiles(NamedTuple):
    """The points, ordered so that neighbours share a tile: a run of `depth` blocks.

    A block holds 32 points, and a slot is one of those places. The spare slots of the last block
    have label −1 and weight 0.
    """

    blocks: Floats
    """(blocks, d, 32): the coordinates."""
    weights: Floats
    """(slots,)."""
    labels: Indices
    """(slots,): the cluster of each point."""
    owners: Counters
    """(32, blocks): the clusters that have points in each block, in the form of `owners.py`."""
    owner_counts: Indices
    """(blocks,): how many such clusters there are."""
    targets: Indices
    """(slots,): the cluster to which the last scan would move each point."""
    proposals: Counters
    """(blocks,): the mask of the slots that the last scan would move."""
    depth: int
    least_weight: float


class Clusters(NamedTuple):
    """The centres, and running sums over each one's points a, of weight w.

    The sums are taken about the centre, so they keep their digits far from the origin.
    """

    centres: Floats
    """(k, d)."""
    residual_sums: Floats
    """(k, d): Σ w (a − centre). The mean lies at centre + residual sum / mass."""
    masses: Floats
    """(k,): Σ w."""
    inertias: Floats
    """(k,): Σ w ‖a − centre‖²."""
    sizes: Counters
    """(k,): the number of points."""
    unsettled: Flags
    """(k,): whether the centre may lie off its mean."""
    peak_masses: Floats
    """(k,): the largest mass since the sums were taken afresh. It bounds the mass's error."""
    turnovers: Floats
    """(k,): the sum of all terms added to or taken from the inertia. It bounds that one's error."""


class Bounds(NamedTuple):
    """What lets a scan skip a centre without measuring its distance to a tile.

    These are the bounds of Elkan (2003) and Hamerly (2010), kept for tiles instead of points. When
    tile t is scanned, each of its points a, with own centre c, and each other centre j satisfy

        ‖a − j‖ − ‖a − c‖  ≥  lower_bounds[t, j] − cumulative_drift[j] − tile_drift[t]
                  ‖a − c‖  ≤  upper_bounds[t] + tile_drift[t]

    By the triangle inequality, a distance changes by no more than its centre moves. So a move of a
    centre only adds to the drifts, and no stored bound needs an update.
    """

    lower_bounds: Floats
    """(tiles, K)."""
    upper_bounds: Floats
    """(tiles,)."""
    tile_drift: Floats
    """(tiles,): the sum, over all passes, of the longest move of a centre that owns its points."""
    cumulative_drift: Floats
    """(K,): the length of each centre's whole path."""
    recent_drift: Floats
    """(k,): the part of it since the last pass began; −1 if the cluster has not changed at all."""
    leaving: Floats
    """(k,): Hartigan's factor on a squared distance that gives the gain of leaving a cluster."""
    joining: Floats
    """(k,): the factor that gives the cost of joining it."""
    inverse_root_joining: Floats
    """(K,): 1 / √joining."""


class Changes(NamedTuple):
    """What has changed between the start of the last pass and the start of this one."""

    drift: Floats
    """(k,): `recent_drift` as this pass began. A scan adds it to `tile_drift`."""
    centres: Indices
    """(k,): begins with the centres that have changed."""
    listed: Counters
    """(1,): how many those are."""
    weight: Floats
    """(1,): that of a point, for which Hartigan's factors were set."""


class State(NamedTuple):
    tiles: Tiles
    clusters: Clusters
    bounds: Bounds
    changes: Changes
    queue: ChunkQueue
    """A chunk is a run of tiles."""
    work: Counters
    """(1,): the cost of the passes so far."""


class Scratch(NamedTuple):
    """One thread's working space for the scan of a tile."""

    rivals: Indices
    """(k,): the centres that the bounds do not rule out."""
    gaps: Floats
    """(k,): for each rival, the least excess of its squared distance over the own centre's."""
    members: Counters
    """(k,): the mask of each centre's points in the block at hand. Between blocks, all are 0."""
    squares: Floats
    """(3, 32): each point's own squared distance, its least cost so far, and a rival's cost."""
