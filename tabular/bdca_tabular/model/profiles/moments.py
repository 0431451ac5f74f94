"""Each column's mean, deviation and gaps, in each cluster and in all rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.blocks import Positions, blocks
from bdca_tabular.columns.encoding import Encoded

_BLOCK_VALUES = 1 << 19


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays with a row for each cluster, and a last one for all rows. NaN means no value."""

    means: Floats
    deviations: Floats
    gaps: NDArray[np.integer]
    """Of a table without any, this has no rows, which spares the memory."""
    explained: Floats
    """For each column, the share of its variance that lies between the clusters."""
    totals: Floats
    """Each cluster's weight: in each column, or in one that stands for all if there is no gap."""

    def __add__(self, other: "Moments") -> "Moments":
        """Those of the rows of both."""
        both, shape = (self, other), self.means[:-1].shape
        weights = np.stack([np.broadcast_to(one.totals, shape) for one in both])
        with np.errstate(all="ignore"):
            mean, variance, _ = _pooled(
                weights,
                np.stack([one.means[:-1] for one in both]),
                np.stack([one.deviations[:-1] ** 2 for one in both]),
            )
            overall, overall_variance, explained = _pooled(weights.sum(axis=0), mean, variance)
        gapped = [one.gaps.astype(np.int64) for one in both if len(one.gaps)]
        return Moments(
            np.vstack([mean, overall]),
            np.sqrt(np.vstack([variance, overall_variance])),
            np.sum(gapped, axis=0) if gapped else self.gaps,
            explained,
            self.totals + other.totals,
        )

    def make_constant(self, columns: Flags) -> None:
        for at in np.flatnonzero(columns):
            has_value = ~np.isnan(self.means[:, at])
            self.means[has_value, at], self.deviations[has_value, at] = self.means[-1, at], 0
        self.explained[columns] = 0


def moments(values: Encoded, labels: Indices, weights: Floats, members: Positions) -> Moments:
    """Weighted, and of the values that are there. `members` has one row's index for each cluster.

    No temporary is as large as the results, which may hold millions of values.
    """
    k, width = len(members), values.shape[1]
    means, deviations, explained = *np.zeros((2, k + 1, width)), np.empty(width)
    origins, squares = means[:k], deviations[:k]
    for rows in _slices(k, width):
        origins[rows] = values[members[rows]]
    for columns in _slices(width, k):
        origins[:, columns] = _without_gaps(origins[:, columns])
    with np.errstate(all="ignore"):
        totals, sums, gaps = _add_offsets(values, labels, weights, origins, squares)
        for columns in _slices(width, k):
            weight = np.broadcast_to(totals, sums.shape)[:, columns]
            shifts = sums[:, columns] / weight
            mean = origins[:, columns] + shifts
            variance = np.maximum(squares[:, columns] / weight - shifts**2, 0)
            overall, overall_variance, explained[columns] = _pooled(weight, mean, variance)
            means[:, columns] = np.vstack([mean, overall])
            deviations[:, columns] = np.sqrt(np.vstack([variance, overall_variance]))
    return Moments(means, deviations, gaps, explained, totals)


def are_binary(means: Floats, deviations: Floats) -> Flags:
    """Zeros and ones have this variance, which other numbers meet only by a rare chance."""
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(deviations**2 / (means * (1 - means)) - 1) < 1e-9)


def _add_offsets(
    values: Encoded, labels: Indices, weights: Floats, origins: Floats, squares: Floats
) -> tuple[Floats, Floats, NDArray[np.int32]]:
    """Each cluster's weights, sums of offsets and gaps. The squared offsets go to `squares`.

    Values are summed as offsets from an origin, so that a large mean costs no precision. Until
    there is a gap, the weights are the same for all columns, and have only one.
    """
    totals: Floats = np.zeros((len(origins), 1))
    sums, gaps = np.zeros_like(origins), np.zeros((0, origins.shape[1]), np.int32)
    for rows, block in blocks(values, _BLOCK_VALUES):
        is_met = np.bincount(labels[rows], minlength=len(origins)) > 0
        clusters, places = np.flatnonzero(is_met), (is_met.cumsum() - 1)[labels[rows]]
        shape, starts = (len(clusters), len(block)), np.arange(len(block) + 1)
        membership = csc_array((weights[rows], places, starts), shape)
        offsets = block - origins[labels[rows]]
        if (present := np.isfinite(block)).all():
            totals[clusters] += membership.sum(axis=1)[:, None]
        else:
            if not len(gaps):
                totals = totals.repeat(sums.shape[1], axis=1)
                gaps = np.zeros((len(sums) + 1, sums.shape[1]), np.int32)
            counting = csc_array((np.ones(len(block), np.int32), places, starts), shape)
            gaps[clusters] += counting @ ~present
            gaps[-1] += np.count_nonzero(~present, axis=0)
            offsets[~present] = 0
            totals[clusters] += membership @ present
        sums[clusters] += membership @ offsets
        squares[clusters] += membership @ np.square(offsets, out=offsets)
    return totals, sums, gaps


def _pooled(weight: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and variance of all groups as one, and the share of that between the groups."""
    total = weight.sum(axis=0)
    shares = weight / total
    origin = np.take_along_axis(means, weight.argmax(axis=0)[None], axis=0)[0]
    mean = origin + np.nansum(shares * (means - origin), axis=0)
    between = np.nansum(shares * (means - mean) ** 2, axis=0)
    variance = between + np.nansum(shares * variances, axis=0)
    explained = np.where(variance > 0, between / variance, 0)
    return mean, np.where(total > 0, variance, np.nan), explained


def _slices(count: int, across: int) -> Iterator[slice]:
    step = max(1, _BLOCK_VALUES // across)
    return (slice(start, start + step) for start in range(0, count, step))


def _without_gaps(origins: Floats) -> Floats:
    """Where a cluster's row has a gap, another cluster's value is the next best origin."""
    present = np.isfinite(origins)
    first = np.take_along_axis(np.where(present, origins, 0), present.argmax(axis=0)[None], axis=0)
    return np.where(present, origins, first)
