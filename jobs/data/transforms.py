"""Maps between the input's units and the space in which the solver measures distance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from jobs.data.arrays import Floats
from jobs.errors import Invalid
from jobs.specs.data import TransformName

_BLOCK_VALUES = 1 << 16


@dataclass(frozen=True, eq=False)
class Transform:
    """A transform, fitted to one table."""

    name: TransformName
    mean: Floats
    """What `standardize` subtracts from each column; empty for the others."""
    scale: Floats
    """What it then divides by."""

    @classmethod
    def fit(cls, name: TransformName, values: Floats, weights: Floats | None) -> Self:
        if name == "standardize":
            return cls(name, *_mean_and_deviation(values, weights))
        if name == "lonlat" and values.shape[1] != 2:
            raise Invalid(
                "bad_transform",
                f"`transform` lonlat needs two columns, longitude then latitude, not "
                f"{values.shape[1]}. Choose them with `columns`.",
            )
        return cls(name, np.empty(0), np.empty(0))

    def check(self, values: Floats, row_name: Callable[[int], str]) -> None:
        """Refuse the first row that has no image."""
        if self.name == "unit_length":
            faulty = ~values.any(axis=1)
            fault = "is all zeros, so it has no direction"
        elif self.name == "lonlat":
            faulty = (np.abs(values[:, 0]) > 360) | (np.abs(values[:, 1]) > 90)
            fault = "is not a longitude within ±360 followed by a latitude within ±90"
        else:
            return
        if faulty.any():
            row = row_name(int(faulty.argmax()))
            raise Invalid("bad_transform", f"`transform` {self.name}: {row} {fault}.")

    def apply(self, values: Floats) -> Floats:
        """Rows in the input's units, as the solver's points. `values` is left as it is."""
        match self.name:
            case "standardize":
                # The caller refuses what overflows.
                with np.errstate(over="ignore"):
                    points = values - self.mean
                    points /= self.scale
                return points
            case "unit_length":
                return _unit_length(values)
            case "lonlat":
                return _onto_sphere(values)
            case "none":
                return values

    def undo(self, centres: Floats) -> Floats:
        """The solver's centres in the input's units. Those of `unit_length` have none."""
        if self.name == "standardize":
            return centres * self.scale + self.mean
        if self.name == "lonlat":
            x, y, z = centres.T
            longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
            return np.column_stack([np.degrees(longitude), np.degrees(latitude)])
        return centres


def _mean_and_deviation(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Weighted, in blocks, and with einsum because BLAS's sums depend on its threads."""
    shares = np.full(len(values), 1 / len(values)) if weights is None else weights / weights.sum()
    step = max(1, _BLOCK_VALUES // values.shape[1])
    blocks = [slice(start, start + step) for start in range(0, len(values), step)]
    # Measured from a row that counts, a constant column has a deviation of exactly zero.
    mean = values[shares.argmax()]
    mean = mean + sum(np.einsum("i,ij->j", shares[rows], values[rows] - mean) for rows in blocks)
    variance = sum(
        np.einsum("i,ij->j", shares[rows], (values[rows] - mean) ** 2) for rows in blocks
    )
    return mean, np.where(variance > 0, np.sqrt(variance), 1.0)


def _unit_length(values: Floats) -> Floats:
    # Dividing by the largest entry first keeps the squares from overflowing or vanishing.
    points: Floats = values / np.maximum(values.max(axis=1), -values.min(axis=1))[:, None]
    points /= np.sqrt(np.einsum("ij,ij->i", points, points))[:, None]
    return points


def _onto_sphere(degrees: Floats) -> Floats:
    # One place must be one point: -180 is 180, and a pole has no longitude.
    longitude = np.radians(degrees[:, 0] - 360 * np.ceil(degrees[:, 0] / 360 - 0.5))
    latitude = np.radians(degrees[:, 1])
    radius = np.where(np.abs(degrees[:, 1]) == 90, 0.0, np.cos(latitude))
    return np.column_stack(
        [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    )
