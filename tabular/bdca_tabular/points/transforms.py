"""Maps between the input's units and the space in which the solver measures distance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from bdca_solver.arrays import Flags, Floats, Points, Sparse
from bdca_solver.directions import has_direction, unit_rows
from bdca_tabular.blocks import Matrix, blocks
from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import TransformName, guessed
from bdca_tabular.points.skew import compress, expand
from bdca_tabular.schema.names import latitude_among

SCALING = ("auto", "standardize")
_LARGEST_SUM = 1e300
"""Of weighted squared distances. The rest of a double's range is the solver's headroom."""


@dataclass(frozen=True, eq=False)
class Transform:
    """A transform, fitted to one table."""

    name: TransformName
    mean: Floats = field(default_factory=lambda: np.empty(0))
    """What `auto` and `standardize` subtract from each column. Empty for the other transforms."""
    scale: Floats = field(default_factory=lambda: np.empty(0))
    """What it then divides by."""
    latitude: int | None = None
    """For `lonlat`, which of the two columns is the latitude: 0 or 1."""
    knees: Floats = field(default_factory=lambda: np.empty(0))
    """How each column is compressed before all else; see skew.py. Empty if none is."""

    @property
    def is_scaled(self) -> bool:
        return self.name in SCALING

    @property
    def keeps_values(self) -> bool:
        return self.name == "none" and not len(self.knees)

    @property
    def moves_centres(self) -> bool:
        """Whether the solver's centres differ from the centroids."""
        return self.name != "unit_length" and not self.keeps_values

    @classmethod
    def plain(cls, name: TransformName, columns: Sequence[str]) -> Self:
        """All of a transform that takes no look at the rows. One that scales does nothing yet."""
        if name != "lonlat":
            return cls("none" if name in SCALING else name)
        if len(columns) != 2:
            raise Invalid(
                "bad_transform",
                f"`transform` lonlat needs two columns, longitude and latitude, not "
                f"{len(columns)}. Choose them with `columns`.",
            )
        return cls(name, latitude=settle_latitude(columns)[0])

    def dimension(self, columns: int) -> int:
        """Of the solver's space, for rows of so many columns."""
        return 3 if self.name == "lonlat" else columns

    def check(self, values: Matrix, row_name: Callable[[int], str]) -> None:
        """Refuse the first row that the transform is not defined for."""
        if self.name == "unit_length":
            fault = "is all zeros, so it has no direction"
        elif self.name == "lonlat":
            ranges = ["a longitude within ±360", "a latitude within ±90"][self._axes]
            fault = (
                f"is not {ranges[0]} followed by {ranges[1]}. If the columns are the other way "
                "round, name them `lat` and `lon`"
            )
        else:
            return
        for rows, block in blocks(values):
            if (faulty := self._are_outside(block)).any():
                row = row_name(rows.start + int(faulty.argmax()))
                raise Invalid("bad_transform", f"`transform` {self.name}: {row} {fault}.")

    def apply(self, values: Points | Sparse) -> Points | Sparse:
        """Rows in the input's units as the solver's points, computed in double precision."""
        values = compress(values, self.knees)
        match self.name:
            case "auto" | "standardize":
                # The caller refuses what overflows.
                with np.errstate(over="ignore"):
                    points: Floats = values - self.mean
                    points /= self.scale
                return points
            case "unit_length":
                return unit_rows(values)
            case "lonlat":
                return _onto_sphere(np.asarray(values[:, self._axes], np.float64))
            case "none":
                return values

    def undo(self, centres: Floats | Sparse) -> Floats | Sparse:
        """The solver's centres in the input's units. Those of `unit_length` stay as they are."""
        if self.is_scaled:
            centres = centres * self.scale + self.mean
        if self.name == "lonlat":
            x, y, z = centres.T
            longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
            return np.column_stack([np.degrees(longitude), np.degrees(latitude)][self._axes])
        return expand(centres, self.knees)

    def _are_outside(self, values: Points) -> Flags:
        if self.name == "unit_length":
            return ~has_direction(values)
        longitude, latitude = values.T[self._axes]
        return np.asarray((np.abs(longitude) > 360) | (np.abs(latitude) > 90))

    @property
    def _axes(self) -> slice:
        """Turns the columns' order into longitude and latitude, and back."""
        return slice(None, None, -1 if self.latitude == 0 else 1)


def settle_latitude(columns: Sequence[str]) -> tuple[int, list[Notice]]:
    """Which of two columns is the latitude: the second, unless their names say otherwise."""
    first, second = columns
    if (latitude := latitude_among(first, second)) is not None:
        return latitude, []
    choice = (
        f"Column {shown(first)} was taken for the longitude, and {shown(second)} for the latitude"
    )
    return 1, [guessed("columns_assumed", choice, f"columns={second},{first}")]


def require_no_overflow(
    largest: float, shape: tuple[int, ...], weights: Floats | None, subject: str
) -> None:
    """Refuse a matrix whose largest absolute value would overflow a sum of squared distances."""
    count, width = shape
    total_weight = count if weights is None else max(float(weights.sum()), count)
    if not 4 * largest * largest * width * total_weight < _LARGEST_SUM:
        raise Invalid(
            "overflow",
            f"{subject} holds a value of size {largest:.3g}: the sum of squared distances "
            "would overflow. Rescale it.",
        )


def _onto_sphere(degrees: Floats) -> Floats:
    # One place must be one point: -180 is 180, and a pole has no longitude.
    longitude = np.radians(degrees[:, 0] - 360 * np.ceil(degrees[:, 0] / 360 - 0.5))
    latitude = np.radians(degrees[:, 1])
    radius = np.where(np.abs(degrees[:, 1]) == 90, 0.0, np.cos(latitude))
    return np.column_stack(
        [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    )
