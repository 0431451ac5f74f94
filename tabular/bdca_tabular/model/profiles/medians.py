"""Each column's median in each cluster: from all rows of a small table, and else from a sample."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_tabular.model.profiles.rows import LabelledRows

_MOST_VALUES = 1 << 20
_FEWEST_ROWS = 25


@dataclass(frozen=True, eq=False)
class MedianSample:
    """Evenly spaced rows of each cluster, which weigh as much as those that they stand for."""

    values: list[Floats]
    labels: Indices
    weights: Floats

    @classmethod
    def of(cls, rows: LabelledRows, share: float) -> Self | None:
        """`rows` are that share of their table. None if the sample would have to be too large."""
        (count, width), labels = rows.values.shape, rows.labels
        if (most := _MOST_VALUES / (rows.k * width)) < _FEWEST_ROWS:
            return None
        if count * width <= share * _MOST_VALUES:
            most = np.inf
        sizes, order = np.bincount(labels, minlength=rows.k), labels.argsort(kind="stable")
        # An odd step is less likely to fall in with a pattern in the rows.
        steps = ((sizes / (most * share)).astype(np.intp) | 1)[labels[order]]
        ranks = np.arange(count) - (sizes.cumsum() - sizes)[labels[order]]
        is_chosen = (ranks % steps == 0) & (rows.weights[order] > 0)
        chosen = order[is_chosen]
        weights = rows.weights[chosen] * steps[is_chosen]
        return cls([rows.values[chosen].astype(np.float64)], labels[chosen], weights)

    def merged(self, later: "MedianSample") -> "MedianSample | None":
        """Each shard brings a row for each of its clusters, so very many can bring too many."""
        values = self.values + later.values
        if sum(each.size for each in values) > 8 * _MOST_VALUES:
            return None
        labels = np.append(self.labels, later.labels)
        return MedianSample(values, labels, np.append(self.weights, later.weights))

    def medians(self, k: int) -> Floats:
        """A row for each cluster, and a last one for all rows. NaN means no value."""
        values, order = np.concatenate(self.values), self.labels.argsort(kind="stable")
        bounds = self.labels[order].searchsorted(np.arange(k + 1))
        groups = [*(order[first:last] for first, last in pairwise(bounds)), order]
        return np.array([_weighted_medians(values[rows], self.weights[rows]) for rows in groups])


def _weighted_medians(values: Floats, weights: Floats) -> Floats:
    if not len(values):
        return np.full(values.shape[1], np.nan)
    values = np.where(np.isfinite(values), values, np.nan)
    order, columns = values.argsort(axis=0), np.arange(values.shape[1])
    values = np.take_along_axis(values, order, axis=0)
    below = np.where(np.isnan(values), 0, weights[order]).cumsum(axis=0)
    # Where exactly half of the weight lies below a gap, the median is midway across it.
    low, high = (below >= below[-1] / 2).argmax(axis=0), (below > below[-1] / 2).argmax(axis=0)
    return np.asarray(values[low, columns] / 2 + values[high, columns] / 2)
