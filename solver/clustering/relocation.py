"""Where to move centres: the directions of `auto`'s direct search, in place of ±eᵢ."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.clustering.data import Data, two_nearest
from solver.clustering.kernels.sums import add_far_sides
from solver.clustering.partition import Partition
from solver.clustering.team import Team

_SPLIT_PASSES = 4
_PROMISING = 0.12
"""The least ratio of a split's gain to a merger's cost that is worth a descent.

Neighbours make up for much of a merger and add to a split. On evenly spread points in the plane,
where they do the most, the two break even at about this ratio.
"""


class Exchanges(NamedTuple):
    """Pairs of a cluster to split and one to give up, the most promising first."""

    split: list[int]
    merged: list[int]
    certain: int
    """How many of them lower the sum of squares even before a descent."""
    halves: Floats
    """(2, k, d): the centres of each cluster's two halves."""

    def applied(self, centres: Floats, count: int) -> Floats:
        moved, split = centres.copy(), self.split[:count]
        moved[split], moved[self.merged[:count]] = self.halves[:, split]
        return moved


def rank_exchanges(partition: Partition, random: np.random.Generator) -> Exchanges:
    """Match the clusters that gain most from a split with those that are missed least."""
    gains, halves = _best_splits(partition, random)
    costs, neighbours = merger_costs(
        partition.clusters.centres, partition.clusters.masses, partition.team
    )
    taken: set[int] = set()
    cheapest = iter(costs.argsort(kind="stable").tolist())
    splits, mergers, certain = [], [], 0
    for split in (-gains).argsort(kind="stable").tolist():
        if split in taken:
            continue
        merged = next((j for j in cheapest if j != split and j not in taken), None)
        if merged is None or gains[split] <= _PROMISING * costs[merged]:
            break
        taken |= {split, merged, neighbours[merged]}
        splits.append(split)
        mergers.append(merged)
        certain += gains[split] > costs[merged]
    return Exchanges(splits, mergers, int(certain), halves)


def merger_costs(centres: Floats, masses: Floats, team: Team) -> tuple[Floats, Indices]:
    """What merging each cluster with its nearest would add to the sum of squares (Ward)."""
    _, neighbours, _, squares = two_nearest(centres, centres, team)
    return masses * masses[neighbours] / (masses + masses[neighbours]) * squares, neighbours


def _best_splits(partition: Partition, random: np.random.Generator) -> tuple[Floats, Floats]:
    """A few passes of 2-means in every cluster at once, from random planes through the centres."""
    tiles, centres = partition.state.tiles, partition.clusters.centres
    masses = partition.clusters.masses[:, None]
    planes = np.zeros((len(centres), centres.shape[1] + 1))
    planes[:, :-1] = random.standard_normal(centres.shape)
    for _ in range(_SPLIT_PASSES):
        sums = partition.team.add_up(
            lambda first, last, into: add_far_sides(first, last, tiles, centres, planes, into),
            len(tiles.blocks),
            2 * tiles.blocks.size,
            planes.shape,
        )
        pulls, far_masses = sums[:, :-1], sums[:, -1:]
        divided = (far_masses > 0) & (far_masses < masses * (1 - 1e-9))
        far = pulls / np.where(divided, far_masses, np.inf)
        near = -pulls / np.where(divided, masses - far_masses, np.inf)
        planes[:, :-1] = far - near
        planes[:, -1] = ((far - near) * (far + near)).sum(axis=1) / 2
    return ((far - near) * pulls).sum(axis=1), centres + np.stack([near, far])


OPT = dict(power=4.0, local=0.3, batch=24)


def draw_jumps(
    data: Data, centres: Floats, random: np.random.Generator, team: Team
) -> Iterator[tuple[int, int]]:
    """Random pairs of a centre and a row to put it on.

    A row is the likelier the more it adds to the sum of squares, and a centre the less it saves.
    """
    count = OPT["batch"]
    nearest = two_nearest(data.points, centres, team)
    rows = draw(data.weights * nearest.squares, count, random)
    savings = np.bincount(
        nearest.labels, data.weights * (nearest.second_squares - nearest.squares), len(centres)
    )
    moved = draw((savings / savings.mean() + 1e-3) ** -OPT["power"], count, random)
    near = random.random(count) < OPT["local"]
    moved[near] = np.where(
        random.random(count) < 0.5, nearest.labels[rows], nearest.runners_up[rows]
    )[near]
    return zip(moved.tolist(), rows.tolist(), strict=True)


def draw(chances: Floats, count: int, random: np.random.Generator) -> Indices:
    """Indices, each as likely as its share of `chances`."""
    running = chances.cumsum()
    return running[:-1].searchsorted(random.random(count) * running[-1], "right").astype(np.int32)
