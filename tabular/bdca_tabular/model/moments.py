"""The weighted mean and variance of each column within each cluster, in one pass."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csc_array

from bdca_solver.arrays import Floats, Indices
from bdca_tabular.blocks import Positions, blocks
from bdca_tabular.columns.encoding import Encoded

_BLOCK_VALUES = 1 << 19


@dataclass(frozen=True, eq=False)
class Moments:
    """Each array has the shape (groups, columns). Gaps are skipped, and NaN means no value."""

    weight: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def by_cluster(
        cls, values: Encoded, labels: Indices, weights: Floats, members: Positions
    ) -> Self:
        """`members` has the index of one row in each cluster.

        Values are summed as offsets from that row, so that a large mean costs no precision.
        """
        origins = _without_gaps(values[members].astype(np.float64))
        totals, sums, squares = np.zeros((3, *origins.shape))
        with np.errstate(all="ignore"):
            for rows, block in blocks(values, _BLOCK_VALUES):
                shape, starts = (len(members), len(block)), np.arange(len(block) + 1)
                membership = csc_array((weights[rows], labels[rows], starts), shape)
                offsets = block - origins[labels[rows]]
                if (present := np.isfinite(block)).all():
                    totals += membership.sum(axis=1)[:, None]
                else:
                    offsets[~present] = 0
                    totals += membership @ present
                sums += membership @ offsets
                squares += membership @ np.square(offsets, out=offsets)
            shifts = sums / totals
            return cls(totals, origins + shifts, np.maximum(squares / totals - shifts**2, 0))

    def pooled(self) -> tuple[Self, Floats]:
        """The moments of all groups as one, and the share of each variance between the groups."""
        total = self.weight.sum(axis=0, keepdims=True)
        with np.errstate(all="ignore"):
            shares = self.weight / total
            origin = np.take_along_axis(self.mean, self.weight.argmax(axis=0)[None], axis=0)
            mean = origin + np.nansum(shares * (self.mean - origin), axis=0)
            between = np.nansum(shares * (self.mean - mean) ** 2, axis=0)
            variance = between + np.nansum(shares * self.variance, axis=0)
            explained = np.where(variance > 0, between / variance, 0)
        return type(self)(total, mean, np.where(total > 0, variance, np.nan)), explained


def _without_gaps(origins: Floats) -> Floats:
    """Where a cluster's row has a gap, another cluster's value is the next best origin."""
    present = np.isfinite(origins)
    first = np.take_along_axis(np.where(present, origins, 0), present.argmax(axis=0)[None], axis=0)
    return np.where(present, origins, first)
