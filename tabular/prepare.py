"""From a data set and a job's options to the solver's points.

The API takes this step to refuse a request before it is queued, and the worker takes it again.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tabular.arrays import Floats, Mask
from tabular.errors import Invalid
from tabular.missing import complete_rows, row_name
from tabular.options import DataOptions
from tabular.schemas import Notice
from tabular.table import Table
from tabular.transforms import Transform
from tabular.wording import list_some, shown

_LARGEST_SUM = 1e300
"""Of weighted squared distances; the rest of a double's range is the solver's headroom."""
_WIDEST_WEIGHT_RATIO = 1e200
"""The solver divides by the largest weight, and none that is positive may vanish in that."""
_DOMINANT_SHARE = 0.98
_VARIANCE_SAMPLE_VALUES = 1 << 18
_DISTINCT_BLOCK_VALUES = 1 << 16


@dataclass(frozen=True, eq=False)
class Prepared:
    points: Floats
    """The kept rows in the solver's space. It may be the data set's own memory."""
    weights: Floats | None
    kept: Mask | None
    """Which of the input's rows the points are; None for all."""
    columns: list[str]
    transform: Transform
    warnings: list[Notice]

    def require_distinct(self, k: int, option: str = "k") -> None:
        """Refuse more clusters than there are distinct points that count."""
        distinct: set[object] = set()
        row = np.dtype((np.void, self.points[0].nbytes))
        step = max(k, _DISTINCT_BLOCK_VALUES // self.points.shape[1])
        for start in range(0, len(self.points), step):
            block = self.points[start : start + step]
            if self.weights is not None:
                block = block[self.weights[start : start + step] > 0]
            # Adding zero turns -0.0 into 0.0.
            distinct.update((block + 0.0).view(row).ravel().tolist())
            if len(distinct) >= k:
                return
        count = "is only 1 distinct point"
        if len(distinct) > 1:
            count = f"are only {len(distinct)} distinct points"
        weighted = "" if self.weights is None else " of positive weight"
        raise Invalid("too_few_points", f"`{option}` is {k}, but there {count}{weighted}.")

    def start(self, init: Sequence[Sequence[float]] | Floats) -> Floats:
        """Centres in the input's units, such as an earlier job's centroids, for the solver."""
        for index, centre in enumerate(init):
            if len(centre) != len(self.columns):
                raise Invalid(
                    "bad_init",
                    f"`init[{index}]` has {len(centre)} values, but the data has "
                    f"{len(self.columns)} columns: "
                    f"{list_some(map(shown, self.columns), len(self.columns))}.",
                )
        centres = np.array(init, dtype=np.float64)
        require_no_overflow(centres, self.weights, "`init`")
        if self.transform.name == "unit_length":
            # A centroid is a mean of unit vectors, so one inside the sphere is already in place.
            lengths = np.linalg.norm(centres, axis=1, keepdims=True)
            return np.asarray(centres / np.maximum(lengths, 1.0))
        self.transform.check(centres, "`init[{}]`".format)
        centres = self.transform.apply(centres)
        require_no_overflow(centres, self.weights, "`init`")
        return centres


def prepare(table: Table, options: DataOptions) -> Prepared:
    """Choose the columns, weigh the rows, deal with missing values, and transform."""
    weight_column = [] if options.weights is None else [table.find(options.weights, "weights")]
    key_column = [] if options.id_column is None else [table.find(options.id_column, "id_column")]
    positions, left_out = _choose_columns(table, options.columns, weight_column + key_column)
    columns = [table.names[position] for position in positions]

    values = table.select(positions)
    parts = [values]
    weights = table.weights
    if weight_column:
        parts.append(table.select(weight_column))
        weights = parts[1][:, 0]
    elif weights is not None and len(weights) != table.rows:
        raise Invalid("bad_weights", f"`weights` has {len(weights)} values for {table.rows} rows.")
    kept, dropped = complete_rows(table, positions + weight_column, parts, options.missing)
    del parts  # so that the copy without the dropped rows replaces the one with them
    if kept is not None:
        if not kept.any():
            raise Invalid("missing_value", f"No row is complete. {dropped[0].detail}")
        values = values[kept]
        weights = None if weights is None else weights[kept]

    if weights is not None:
        _require_fit_weights(weights, table, kept)
    require_no_overflow(values, weights, "The data")
    transform = Transform.fit(options.transform, values, weights, columns)
    transform.check(values, partial(row_name, table, kept))
    warnings = [*table.notices, *left_out, *dropped]
    if options.transform == "none":
        warnings += _dominant_column(values, columns)
    points = transform.apply(values)
    if options.transform == "standardize" and weights is not None:
        # A row of little or no weight can lie any number of deviations away.
        require_no_overflow(points, weights, "The standardized data")
    return Prepared(points, weights, kept, columns, transform, warnings)


def _choose_columns(
    table: Table, wanted: Sequence[str | int] | None, spoken_for: list[int]
) -> tuple[list[int], list[Notice]]:
    if wanted is not None:
        positions = [table.find(name, "columns") for name in wanted]
        commonest, times = Counter(positions).most_common(1)[0]
        if times > 1:
            name = shown(table.names[commonest])
            raise Invalid("repeated_column", f"`columns` names {name} more than once.")
        return positions, []
    free = [(at, column) for at, column in enumerate(table.columns) if at not in spoken_for]
    positions = [at for at, column in free if column.kind == "number"]
    # A counter or a code is left out only in favour of something better.
    positions = positions or [at for at, column in free if column.is_numeric]
    if not positions:
        raise Invalid(
            "no_numeric_columns", "No numeric column is left besides `weights` and `id_column`."
        )
    return positions, table.left_out(besides=spoken_for + positions)


def _require_fit_weights(weights: Floats, table: Table, kept: Mask | None) -> None:
    unfit = ~(np.isfinite(weights) & (weights >= 0))
    if unfit.any():
        index = int(unfit.argmax())
        raise Invalid(
            "bad_weights",
            f"`weights` must be finite and not negative, but {row_name(table, kept, index)} "
            f"has {weights[index]:g}.",
        )
    if not weights.any():
        raise Invalid("bad_weights", "`weights` are all zero: at least one must be positive.")
    largest = float(weights.max())
    if not 1e-100 <= largest <= 1e100:
        raise Invalid(
            "bad_weights",
            f"The largest of `weights` is {largest:g}: sums would overflow or vanish. "
            "Rescale them.",
        )
    least = float(weights.min(where=weights > 0, initial=largest))
    if least * _WIDEST_WEIGHT_RATIO < largest:
        raise Invalid(
            "bad_weights",
            f"`weights` run from {least:g} to {largest:g}, more than {_WIDEST_WEIGHT_RATIO:g} "
            "times apart. Set the negligible ones to 0.",
        )


def require_no_overflow(values: Floats, weights: Floats | None, subject: str) -> None:
    largest = max(float(values.max(initial=0)), -float(values.min(initial=0)))
    total_weight = len(values) if weights is None else max(float(weights.sum()), len(values))
    if not 4 * largest * largest * values.shape[1] * total_weight < _LARGEST_SUM:
        raise Invalid(
            "overflow",
            f"{subject} holds a value of size {largest:.3g}: the sum of squared distances "
            "would overflow. Rescale it.",
        )


def _dominant_column(values: Floats, columns: list[str]) -> list[Notice]:
    # An odd step is less likely to fall in with a pattern in the rows.
    step = (values.size // _VARIANCE_SAMPLE_VALUES) | 1
    variances = (values[::step] - values[0]).var(axis=0)
    widest = int(variances.argmax())
    if np.count_nonzero(variances) < 2 or variances[widest] < _DOMINANT_SHARE * variances.sum():
        return []
    detail = (
        f"Column {shown(columns[widest])} holds {variances[widest] / variances.sum():.1%} of the "
        "variance, so the others hardly count. If their units differ, set `transform=standardize`."
    )
    return [Notice(code="dominant_column", detail=detail)]
