"""The labels that a model gives to the rows of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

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
    outliers: Flags | None = None
    """None unless the model's job had `outliers`."""

    @classmethod
    def of_kept_rows(
        cls, labels: Indices, distances: Floats, kept: Flags | None, outliers: Flags | None = None
    ) -> Self:
        def spread(values: Any, gap: Any) -> Any:
            if kept is None or values is None:
                return values
            whole = np.full(len(kept), gap, values.dtype)
            whole[kept] = values
            return whole

        flags = spread(outliers, False)
        return cls(spread(labels, DROPPED), spread(distances, np.nan), outliers=flags)

    def names(self, rows: slice = slice(None)) -> list[str | None]:
        """Those of the rows' clusters, which must have some."""
        assert self.cluster_names is not None
        return list(map([*self.cluster_names, None].__getitem__, self.labels[rows].tolist()))

    def flags(self, rows: slice = slice(None)) -> list[bool | None]:
        """Whether the rows are outliers, of which the model must know. None for a dropped row."""
        assert self.outliers is not None
        is_dropped = self.labels[rows] == DROPPED
        return list(np.where(is_dropped, np.array(None), self.outliers[rows]).tolist())

    def sizes(self, k: int) -> list[int]:
        """How many rows carry each label."""
        return list(np.bincount(self.labels[self.labels != DROPPED], minlength=k).tolist())

    def to_arrays(self) -> Arrays:
        flags = {} if self.outliers is None else {"outliers": self.outliers}
        return {"labels": self.labels, "distances": self.distances, **flags}
