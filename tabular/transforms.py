"""Maps between the input's units and the space in which the solver measures distance."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tabular.arrays import Floats
from tabular.errors import Invalid
from tabular.options import TransformName

_BLOCK_VALUES = 1 << 16
_LATITUDE = re.compile(r"((?<![a-zA-Z])(lat|LAT)|Lat)((?i:itud)|(?![a-zA-Z]))")
"""As a word of a name, in any style: `lat`, `pickupLat`, `LATITUD_ETRS89`."""


@dataclass(frozen=True, eq=False)
class Transform:
    """A transform, fitted to one table."""

    name: TransformName
    columns: Sequence[str]
    mean: Floats
    """What `standardize` subtracts from each column; empty for the others."""
    scale: Floats
    """What it then divides by."""

    @classmethod
    def fit(
        cls,
        name: TransformName,
        values: Floats,
        weights: Floats | None,
        columns: Sequence[str] = (),
    ) -> Self:
        if name == "standardize":
            return cls(name, columns, *_mean_and_deviation(values, weights))
        if name == "lonlat" and values.shape[1] != 2:
            raise Invalid(
                "bad_transform",
                f"`transform` lonlat needs two columns, longitude and latitude, not "
                f"{values.shape[1]}. Choose them with `columns`.",
            )
        return cls(name, columns, np.empty(0), np.empty(0))

    def check(self, values: Floats, row_name: Callable[[int], str]) -> None:
        """Refuse the first row that has no image."""
        if self.name == "unit_length":
            faulty = ~values.any(axis=1)
            fault = "is all zeros, so it has no direction"
        elif self.name == "lonlat":
            longitude, latitude = values.T[self._axes]
            faulty = (np.abs(longitude) > 360) | (np.abs(latitude) > 90)
            ranges = ["a longitude within ±360", "a latitude within ±90"][self._axes]
            fault = f"is not {ranges[0]} followed by {ranges[1]}"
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
                return _onto_sphere(values[:, self._axes])
            case "none":
                return values

    def undo(self, centres: Floats) -> Floats:
        """The solver's centres in the input's units. Those of `unit_length` have none."""
        if self.name == "standardize":
            return centres * self.scale + self.mean
        if self.name == "lonlat":
            x, y, z = centres.T
            longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
            return np.column_stack([np.degrees(longitude), np.degrees(latitude)][self._axes])
        return centres

    @property
    def _axes(self) -> slice:
        """Longitude comes first, unless the columns' names say otherwise. Its own inverse."""
        latitudes = [bool(_LATITUDE.search(name)) for name in self.columns]
        return slice(None, None, -1 if latitudes == [True, False] else 1)


def _mean_and_deviation(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Weighted, in blocks, and with einsum because BLAS's sums depend on its threads."""
    shares = np.full(len(values), 1 / len(values)) if weights is None else weights / weights.sum()
    step = max(1, _BLOCK_VALUES // values.shape[1])
    blocks = [slice(start, start + step) for start in range(0, len(values), step)]
    # Measured from a row that counts, a constant column has a deviation of exactly zero.
    mean = values[shares.argmax()]
    mean = mean + sum(np.einsum("i,ij->j", shares[rows], values[rows] - mean) for rows in blocks)
    # The squares of tiny values would vanish. A power of two changes no digit.
    _, exponents = np.frexp(np.maximum(values.max(axis=0), -values.min(axis=0)))
    unit = np.ldexp(1.0, np.minimum(exponents, 0))
    variance = sum(
        np.einsum("i,ij->j", shares[rows], ((values[rows] - mean) / unit) ** 2) for rows in blocks
    )
    deviation = np.sqrt(variance) * unit
    return mean, np.where(deviation > 0, deviation, 1.0)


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
