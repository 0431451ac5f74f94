"""The labels that a model gives to the rows of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.documents import Arrays

DROPPED = -1
"""The label of a row that was left out. Its distance is NaN."""


@dataclass(frozen=True, eq=False)
class RowLabels:
    """A label and a distance for each row of the input."""

    ARRAYS: ClassVar = ("labels", "distances")

    labels: Indices
    distances: Floats
    cluster_names: Sequence[str] | None = None

    @classmethod
    def of_kept_rows(cls, labels: Indices, distances: Floats, kept: Flags | None) -> Self:
        if kept is None:
            return cls(labels, distances)
        whole = cls(np.full(len(kept), DROPPED, np.int32), np.full(len(kept), np.nan))
        whole.labels[kept] = labels
        whole.distances[kept] = distances
        return whole

    def named(self, cluster_names: Sequence[str] | None) -> Self:
        return replace(self, cluster_names=cluster_names)

    def names(self, rows: slice = slice(None)) -> list[str | None]:
        """Those of the rows' clusters, which must have some."""
        assert self.cluster_names is not None
        return list(map([*self.cluster_names, None].__getitem__, self.labels[rows].tolist()))

    def sizes(self, k: int) -> list[int]:
        """How many rows carry each label."""
        return list(np.bincount(self.labels[self.labels != DROPPED], minlength=k).tolist())

    def to_arrays(self) -> Arrays:
        return {"labels": self.labels, "distances": self.distances}
