"""What a clustering job keeps besides its result: the model, and each row's place in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from jobs.data import packing
from jobs.data.missing import Mask
from jobs.data.packing import Buffer, Floats
from jobs.data.prepare import Prepared
from jobs.data.transforms import Transform

Labels = NDArray[np.int32]

DROPPED = -1
"""The label of a row that was left out. Its distance is NaN."""


@dataclass(frozen=True, eq=False)
class Model:
    """All that it takes to label new rows, without the data that it came from."""

    columns: list[str]
    transform: Transform
    centres: Floats
    """In the solver's space."""

    @cached_property
    def centroids(self) -> Floats:
        """In the input's units."""
        return self.transform.undo(self.centres)

    def pack(self) -> list[memoryview]:
        transform = self.transform
        return packing.pack(
            {"columns": self.columns, "transform": transform.name},
            {"centres": self.centres, "mean": transform.mean, "scale": transform.scale},
        )

    @classmethod
    def unpack(cls, buffer: Buffer) -> Self:
        facts, arrays = packing.unpack(buffer)
        transform = Transform(facts["transform"], arrays["mean"], arrays["scale"])
        return cls(facts["columns"], transform, arrays["centres"])


@dataclass(frozen=True, eq=False)
class Assignment:
    """A label and a distance for each row of the input."""

    labels: Labels
    distances: Floats

    @classmethod
    def of_kept_rows(cls, labels: Labels, distances: Floats, kept: Mask | None) -> Self:
        if kept is None:
            return cls(labels, distances)
        whole = cls(np.full(len(kept), DROPPED, np.int32), np.full(len(kept), np.nan))
        whole.labels[kept] = labels
        whole.distances[kept] = distances
        return whole

    def sizes(self, k: int) -> list[int]:
        """How many rows carry each label."""
        return list(np.bincount(self.labels[self.labels != DROPPED], minlength=k).tolist())

    def pack(self) -> list[memoryview]:
        return packing.pack({}, {"labels": self.labels, "distances": self.distances})

    @classmethod
    def unpack(cls, buffer: Buffer) -> Self:
        return cls(**packing.unpack(buffer)[1])


def restore(
    prepared: Prepared, centres: Floats, labels: Labels, distances: Floats, *, keep_order: bool
) -> tuple[Model, Assignment]:
    """The solver's answer in the user's terms: their units, and all of their rows."""
    if prepared.transform.name == "lonlat" and not keep_order:
        # The solver sorted by x, y and z; the user sees longitude and latitude.
        order = np.lexsort(prepared.transform.undo(centres).T[::-1])
        centres, labels = centres[order], order.argsort().astype(np.int32)[labels]
    model = Model(prepared.columns, prepared.transform, centres)
    return model, Assignment.of_kept_rows(labels, distances, prepared.kept)
