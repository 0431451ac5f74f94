"""Where to move centres: the directions of `auto`'s direct search, in place of ±eᵢ."""

from typing import NamedTuple

import numpy as np

from bdca_solver.clustering.centres import Centres, replaced, squares_from, stacked
from bdca_solver.clustering.rows import Prices

_PROMISING = 0.12
"""The least ratio of a split's gain to a merger's cost that is worth a descent.

The descent lowers a merger's cost and raises a split's gain. On evenly spread points in the plane,
where they do the most, the two break even at about this ratio.
"""
_LARGEST_BALL = 40
"""In centres of each parent. The more a ball holds, the less likely all of it is a gain."""


class Exchanges(NamedTuple):
    """Pairs of a cluster to split and one to give up, the most promising first."""

    split: list[int]
    merged: list[int]
    certain: int
    """How many of them lower the sum of squares even before a descent."""
    surplus: float
    """The amount by which those certain ones lower it."""
    halves: Centres

    def applied(self, centres: Centres, count: int) -> Centres:
        split = self.split[:count]
        second_halves = [cluster + centres.shape[0] for cluster in split]
        return replaced(centres, split + self.merged[:count], self.halves[split + second_halves])


def rank_exchanges(prices: Prices) -> Exchanges:
    """Match the clusters that gain most from a split with those that cost least to merge."""
    gains, halves, costs, neighbours = prices
    taken: set[int] = set()
    cheapest = iter(costs.argsort(kind="stable").tolist())
    splits, mergers = [], []
    for split in (-gains).argsort(kind="stable").tolist():
        if split in taken:
            continue
        merged = next((j for j in cheapest if j != split and j not in taken), None)
        if merged is None or gains[split] <= _PROMISING * costs[merged]:
            break
        taken |= {split, merged, neighbours[merged]}
        splits.append(split)
        mergers.append(merged)
    surpluses = np.maximum(gains[splits] - costs[mergers], 0)
    return Exchanges(splits, mergers, int(np.count_nonzero(surpluses)), surpluses.sum(), halves)


def crossover(receiver: Centres, donor: Centres, random: np.random.Generator) -> Centres:
    """The receiver's centres, but within one ball the donor's, as in HG-means (Gribel and Vidal).

    Neighbouring centres fit each other, so they are inherited together. The ball lies about one
    of the donor's centres, and its radius is one at which both parents have equally many inside.
    """
    k, both = receiver.shape[0], stacked(receiver, donor)
    squares = squares_from(both, k + int(random.integers(k)))
    outward = squares.argsort(kind="stable")
    (matched,) = np.nonzero(np.where(outward < k, 1, -1).cumsum() == 0)
    small = max(1, int(matched.searchsorted(2 * _LARGEST_BALL)))
    inside = outward[: matched[random.integers(small)] + 1]
    return replaced(receiver, inside[inside < k], both[inside[inside >= k]])
