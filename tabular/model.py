"""What a clustering job keeps besides its result: the model, and each row's place in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from tabular.arrays import Floats, Integers, Mask
from tabular.bundle import Arrays
from tabular.options import TransformName
from tabular.prepare import Prepared
from tabular.transforms import Transform

DROPPED = -1
"""The label of a row that was left out. Its distance is NaN."""


@dataclass(frozen=True, eq=False)
class Model:
    """All that it takes to label new rows, without the data that it came from."""

    ARRAYS: ClassVar = ("centres", "mean", "scale")

    transform: Transform
    centres: Floats
    """In the solver's space."""

    @cached_property
    def centroids(self) -> Floats:
        """In the input's units."""
        return self.transform.undo(self.centres)

    def to_arrays(self) -> Arrays:
        return {"centres": self.centres, "mean": self.transform.mean, "scale": self.transform.scale}

    @classmethod
    def from_arrays(cls, columns: list[str], transform: TransformName, arrays: Arrays) -> Self:
        return cls(
            Transform(transform, columns, arrays["mean"], arrays["scale"]), arrays["centres"]
        )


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


def restore(
    prepared: Prepared, centres: Floats, labels: Integers, distances: Floats, *, keep_order: bool
) -> tuple[Model, Assignment]:
    """The solver's answer in the user's terms: their units, and all of their rows."""
    if prepared.transform.name == "lonlat" and not keep_order:
        # The solver sorted by x, y and z; the user sees longitude and latitude.
        order = np.lexsort(prepared.transform.undo(centres).T[::-1])
        centres, labels = centres[order], order.argsort().astype(np.int32)[labels]
    model = Model(prepared.transform, centres)
    return model, Assignment.of_kept_rows(labels, distances, prepared.kept)
