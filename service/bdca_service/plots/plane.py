"""Puts a clustering job's rows and centres, of any dimension, on a plane."""

import math
from collections.abc import Sequence

import numpy as np

from bdca_service.plots.text import label, name_columns
from bdca_solver.arrays import Floats, Indices, Sparse
from bdca_tabular.points.transforms import Transform
from bdca_tabular.schema.names import latitude_among

_MOST_NAMED = 3
_LEAST_NAMED_SHARE = 0.25
"""Of a component's squared length. If its largest columns hold less, naming them would mislead."""
_LEAST_RELATIVE_LOADING = 0.5
_NARROW_BELOW = 36
"""Characters along an axis."""
_TRIED_DIRECTIONS, _POWER_STEPS = 8, 10
_SCALINGS = {
    "auto": ", scaled automatically",
    "standardize": ", standardized",
    "unit_length": ", scaled to unit length",
}


class Plane:
    """One column against the cluster, two as they are, more by their principal components."""

    def __init__(
        self, sample: Floats | Sparse, columns: Sequence[str], transform: Transform
    ) -> None:
        """`sample` holds some of the rows, in the input's units."""
        self._transform, self._columns = transform, columns
        self._order = slice(None)
        self._west = -180.0
        self.aspect = (
            None if transform.is_scaled or len(transform.knees) or len(columns) == 1 else 1.0
        )
        """The length of a unit up over that of a unit across, if the two are comparable."""
        self.note = "scaled to unit length" if transform.name == "unit_length" else ""
        if len(columns) > 2:
            self._fit_projection(transform.apply(sample))
        elif len(columns) == 2:
            # A map has its longitude across, whichever column comes first.
            is_map = transform.name == "lonlat"
            latitude = transform.latitude if is_map else latitude_among(*columns)
            self._order = slice(None, None, -1 if latitude == 0 else 1)
            if is_map:
                self._fit_map(*sample.T[self._order])

    @property
    def is_line(self) -> bool:
        """Whether the vertical axis only counts the clusters."""
        return len(self._columns) == 1

    def _fit_projection(self, points: Floats | Sparse) -> None:
        self._origin = points.mean(axis=0)
        if isinstance(points, np.ndarray):
            self._directions, self._shares = _principal_components(points - self._origin)
        else:
            self._directions, self._shares = _sparse_components(points, self._origin)
        self.aspect = 1.0
        scaling = _SCALINGS.get(self._transform.name, "")
        self.note = f"projected from {name_columns(self._columns)}{scaling}"

    def _fit_map(self, longitudes: Floats, latitudes: Floats) -> None:
        # Places around the date line are drawn in one piece, with longitudes from 0 to 360.
        if 2 * np.ptp(longitudes % 360) < np.ptp((longitudes + 180) % 360):
            self._west = 0.0
        middle = min(abs(latitudes.min() + latitudes.max()) / 2, 80)
        self.aspect = 1 / math.cos(math.radians(middle))

    def axis_names(self, longest: int) -> list[str]:
        """The names of the horizontal and the vertical axis, in lines of `longest` characters."""
        if len(self._columns) <= 2:
            return [*(label(name, longest) for name in self._columns[self._order]), "cluster"][:2]
        is_narrow = longest < _NARROW_BELOW
        return [
            f"{_describe(direction, self._columns, longest, 1 if is_narrow else 2)}\n"
            f"{'' if is_narrow else f'component {number}: '}"
            f"{share:.{1 if 0.0005 < share < 0.01 else 0}%} of the variance"
            for number, direction, share in zip(
                (1, 2), self._directions.T, self._shares, strict=True
            )
        ]

    def place_rows(self, rows: Floats | Sparse, labels: Indices) -> Floats:
        """`rows` are in the input's units."""
        is_scaled = len(self._columns) > 2 or self._transform.name == "unit_length"
        return self._place(self._transform.apply(rows) if is_scaled else rows, labels)

    def place_centres(self, centres: Floats | Sparse) -> Floats:
        """`centres` are as the API gives them, which for `unit_length` is already scaled."""
        place = self._place if self._transform.name == "unit_length" else self.place_rows
        return place(centres, np.arange(centres.shape[0], dtype=np.int32))

    def _place(self, values: Floats | Sparse, labels: Indices) -> Floats:
        if not isinstance(values, np.ndarray):
            return np.asarray(values @ self._directions - self._origin @ self._directions)
        if self.is_line:
            return np.column_stack([values, labels])
        if len(self._columns) > 2:
            return np.asarray((values - self._origin) @ self._directions)
        if self._transform.name != "lonlat":
            return values[:, self._order]
        longitudes, latitudes = values.T[self._order]
        return np.column_stack([(longitudes - self._west) % 360 + self._west, latitudes])


def _principal_components(centred: Floats) -> tuple[Floats, Floats]:
    """The two directions of most variance, as columns, and the share that each holds."""
    # A row of zeros changes nothing, and gives even a table of one row a second direction.
    padded = np.vstack([centred, np.zeros_like(centred[:1])])
    _, spreads, directions = np.linalg.svd(padded, full_matrices=False)
    variances = (spreads / spreads[0]) ** 2 if spreads[0] else np.eye(len(spreads))[0]
    return _oriented(directions[:2].T), variances[:2] / variances.sum()


def _oriented(directions: Floats) -> Floats:
    """A direction's sign is arbitrary. Its largest column is made to grow along it."""
    return np.asarray(directions * [np.sign(one[abs(one).argmax()]) for one in directions.T])


def _sparse_components(points: Sparse, mean: Floats) -> tuple[Floats, Floats]:
    """Nearly the same, by subspace iteration, which never fills in the rows by centring them."""
    used = np.union1d(points.indices, [0, 1])
    points, centre = points[:, used], mean[used]
    basis = np.random.default_rng(0).normal(size=(len(used), _TRIED_DIRECTIONS))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(points.T @ (points @ basis - centre @ basis))[0]
    projected = points @ basis - centre @ basis
    within, shares = _principal_components(projected)
    directions = np.zeros((len(mean), 2))
    directions[used] = _oriented(basis @ within)
    total = (points.data**2).sum() - points.shape[0] * (centre**2).sum()
    return directions, shares * (min(1, (projected**2).sum() / total) if total > 0 else 1)


def _describe(direction: Floats, columns: Sequence[str], longest: int, most_lines: int) -> str:
    """The columns that count most in a component, with their signs: `+ spend  − age`."""
    largest = np.argsort(-abs(direction), kind="stable")[:_MOST_NAMED]
    if (direction[largest] ** 2).sum() < _LEAST_NAMED_SHARE:
        return "a mix of many columns"
    terms = [
        f"{'+' if direction[at] > 0 else '−'} {label(columns[at], longest - 4)}"
        for at in largest
        if abs(direction[at]) >= _LEAST_RELATIVE_LOADING * abs(direction[largest[0]])
    ]
    lines = terms[:1]
    for term in terms[1:]:
        if len(lines[-1]) + len(term) + 4 <= longest:
            lines[-1] += f"  {term}"
        elif len(lines) < most_lines:
            lines.append(term)
        else:
            lines[-1] += " …"
            break
    return "\n".join(lines)
