"""Each row's cluster, and its distance from that cluster's centroid."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from bdca_tabular.arrays import Floats, Integers, Mask
from bdca_tabular.bundle import Arrays

DROPPED = -1
"""The label of a row that was left out. Its distance is NaN."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """A label and a distance for each row of the input."""

    ARRAYS: ClassVar = ("labels", "distances")

    labels: Integers
    distances: Floats

    @classmethod
    def of_kept_rows(cls, labels: Integers, distances: Floats, kept: Mask | None) -> Self:
        if kept is None:
            return cls(labels, distances)
        whole = cls(np.full(len(kept), DROPPED, np.int32), np.full(len(kept), np.nan))
        whole.labels[kept] = labels
        whole.distances[kept] = distances
        return whole

    def sizes(self, k: int) -> list[int]:
        """How many rows carry each label."""
        return list(np.bincount(self.labels[self.labels != DROPPED], minlength=k).tolist())

    def to_arrays(self) -> Arrays:
        return {"labels": self.labels, "distances": self.distances}
