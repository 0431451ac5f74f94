"""Longitudes, whose plain mean is far off for places on both sides of the date line."""

import re
from collections.abc import Mapping, Sequence
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.blocks import blocks
from bdca_tabular.model.profiles.moments import Moments
from bdca_tabular.model.profiles.rows import Each, LabelledRows
from bdca_tabular.schema.names import words

_SURE_LONGITUDE = re.compile(r"(longitude|\blon|\blng)( (deg|degrees|dd|wgs))?$")
_LONGITUDE, _LATITUDE = re.compile(r"longitude?|long|lon|lng"), re.compile(r"latitude?|lat")


def longitudes_among(
    names: Sequence[str], used: int, latitude: int | None
) -> dict[int, int | None]:
    """The position of each longitude, with that of its latitude if it has one.

    The first `used` columns were clustered. They are coordinates only under `lonlat`, which gives
    `latitude`: otherwise their centroids are plain means, and the profile agrees with those.
    """
    found: dict[int, int | None] = {} if latitude is None else {1 - latitude: latitude}
    others = {at: words(names[at]) for at in range(used, len(names))}
    if not (candidates := {at: name for at, name in others.items() if _LONGITUDE.search(name)}):
        return found
    latitudes = {_LATITUDE.sub("*", words(name)): at for at, name in enumerate(names)}
    for at, name in candidates.items():
        # `long` may be a length, unless `lat` stands beside it.
        partner = latitudes.get(_LONGITUDE.sub("*", name))
        if partner is not None or _SURE_LONGITUDE.search(name):
            found[at] = partner
    return found


def average_on_sphere(
    found: Moments, longitudes: Mapping[int, int | None], each: Each
) -> list[int]:
    """Replace the moments of those `longitudes` whose values are degrees, and say which."""
    replaced = []
    for at, partner in longitudes.items():
        origins, highest, pulls = map(
            np.array, zip(*each(partial(_directions, at, partner)), strict=True)
        )
        origin = np.fmin.reduce(origins)
        if not max(-origin[-1], highest.max()) <= 360:
            continue
        turns = np.exp(1j * np.radians(shortest_turn(origins - origin)))
        means = origin + np.degrees(np.angle(np.nansum(pulls * turns, axis=0)))
        # The means keep to the table's own range: from 0 to 360, or from -180 to 180.
        middle = 180 if highest.max() > 180 else 0
        found.means[:, at] = means - 360 * np.round((means - middle) / 360)
        if found.deviations[-1, at] > 0:
            squares, weights = reduce(np.add, each(partial(_squared_turns, at, means)))
            with np.errstate(invalid="ignore"):
                found.deviations[:, at] = np.sqrt(squares / weights)
            found.explained[at] = max(0, 1 - squares[:-1].sum() / squares[-1]) if squares[-1] else 0
        replaced.append(at)
    return replaced


def shortest_turn(degrees: Floats) -> Floats:
    """The same change of longitude, within ±180."""
    return np.asarray(degrees - 360 * np.round(degrees / 360))


def _directions(
    at: int, partner: int | None, rows: LabelledRows
) -> tuple[Floats, float, NDArray[np.complex128]]:
    """Each group's least longitude, the highest of all, and each group's pull from its least."""
    counted, degrees, groups, weights = _in_groups(rows, at)
    latitude = np.zeros(1) if partner is None else np.tile(_column(rows, partner)[counted], 2)
    # As in a centroid, a place near a pole has little say in the longitude.
    pull = weights * np.cos(np.radians(np.where(np.abs(latitude) <= 90, latitude, 0)))
    # Measured from one of its own values, a group in one place has exactly that mean.
    origins = np.full(rows.k + 1, np.nan)
    np.fmin.at(origins, groups, degrees)
    angles = np.radians(shortest_turn(degrees - origins[groups]))
    east, ahead = (np.bincount(groups, pull * f(angles), len(origins)) for f in (np.sin, np.cos))
    return origins, float(degrees.max(initial=-np.inf)), ahead + 1j * east


def _squared_turns(at: int, means: Floats, rows: LabelledRows) -> Floats:
    """Each group's weighted sum of squared turns from its mean, and then its weight."""
    _, degrees, groups, weights = _in_groups(rows, at)
    squares = weights * shortest_turn(degrees - means[groups]) ** 2
    return np.array([np.bincount(groups, one, len(means)) for one in (squares, weights)], float)


def _in_groups(rows: LabelledRows, at: int) -> tuple[Flags, Floats, Indices, Floats]:
    """Which rows count, and then each of those twice: in its cluster, and in the group of all."""
    degrees = _column(rows, at)
    counted = np.isfinite(degrees) & (rows.weights > 0)
    groups = np.append(labels := rows.labels[counted], np.full_like(labels, rows.k))
    return counted, np.tile(degrees[counted], 2), groups, np.tile(rows.weights[counted], 2)


def _column(rows: LabelledRows, at: int) -> Floats:
    return np.concatenate([block[:, at].astype(np.float64) for _, block in blocks(rows.values)])
