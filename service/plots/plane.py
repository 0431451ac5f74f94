"""Puts a clustering job's rows and centres, of any dimension, on a plane."""

from collections.abc import Sequence

import numpy as np

from service.plots.style import label, name_columns
from tabular.arrays import Floats, Integers
from tabular.transforms import Transform

_SAMPLE_VALUES = 1 << 19
_BLOCK_VALUES = 1 << 18


class Plane:
    """One column against the cluster, two as they are, more by their principal components."""

    def __init__(self, rows: Floats, columns: Sequence[str], transform: Transform) -> None:
        self._transform = transform
        self._dimension = len(columns)
        self.is_to_scale = transform.name != "standardize" and self._dimension > 1
        """Whether the solver saw a unit along one axis as it saw one along the other."""
        self.note = "rows scaled to unit length" if transform.name == "unit_length" else ""
        if self._dimension <= 2:
            self.axis_names = [*map(label, columns), "cluster"][:2]
            return
        count = min(len(rows), _SAMPLE_VALUES // self._dimension + 2)
        sample = self._shown(rows[np.random.default_rng(0).choice(len(rows), count, replace=False)])
        self._origin = sample.mean(axis=0)
        self._directions, shares = _principal_components(sample - self._origin)
        self.is_to_scale = True
        self.axis_names = [
            f"principal component {number} ({share:.0%} of the variance)"
            for number, share in enumerate(shares, start=1)
        ]
        scaling = "" if transform.name == "none" else f" ({transform.name})"
        self.note = f"projected from {name_columns(columns)}{scaling}"

    def place_rows(self, rows: Floats, labels: Integers) -> Floats:
        step = _BLOCK_VALUES // self._dimension + 1
        blocks = (slice(start, start + step) for start in range(0, len(rows), step))
        return np.concatenate([self._place(self._shown(rows[at]), labels[at]) for at in blocks])

    def place_centres(self, centres: Floats) -> Floats:
        """`centres` are as the API gives them, which for `unit_length` is already scaled."""
        shown = centres if self._transform.name == "unit_length" else self._shown(centres)
        return self._place(shown, np.arange(len(centres), dtype=np.int32))

    def _shown(self, values: Floats) -> Floats:
        """The user's units where the axes can name them; otherwise the solver's."""
        if self._dimension > 2 or self._transform.name == "unit_length":
            return self._transform.apply(values)
        if self._transform.name == "lonlat":
            # Rows may run from 0 to 360, but centroids lie within ±180.
            return self._transform.undo(self._transform.apply(values))
        return values

    def _place(self, values: Floats, labels: Integers) -> Floats:
        if self._dimension == 1:
            return np.column_stack([values, labels])
        return values if self._dimension == 2 else (values - self._origin) @ self._directions


def _principal_components(centred: Floats) -> tuple[Floats, Floats]:
    """The two directions of most variance, as columns, and the share that each holds."""
    # A row of zeros changes nothing, and gives even a table of one row a second direction.
    padded = np.vstack([centred, np.zeros_like(centred[:1])])
    _, spreads, directions = np.linalg.svd(padded, full_matrices=False)
    variances = (spreads / spreads[0]) ** 2 if spreads[0] else np.eye(len(spreads))[0]
    return directions[:2].T, variances[:2] / variances.sum()
