"""The weight of each row: a column of the table, or a list that came with the request."""

import numpy as np

from bdca_solver.arrays import Floats
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import Input
from bdca_tabular.messages import Invalid
from bdca_tabular.schema.column import Place
from bdca_tabular.table import Table

_WIDEST_WEIGHT_RATIO = 1e200
"""The solver divides by the largest weight, and none that is positive may vanish in that."""


def weight_column(table: Table, wanted: str | int | None) -> Encoded | None:
    """The column that the option `weights` names, if it names one."""
    if wanted is None:
        return None
    position = table.find(wanted, "weights")
    column = table.columns[position]
    if not column.is_numeric and column.kind != "boolean":
        raise table.not_a_number(position)
    return Encoded.of(table, [Input(name=column.name)], [Place(position)])


def all_weights(table: Table, column: Encoded | None) -> Floats | None:
    """A weight for each of the table's rows, or None if they weigh the same."""
    if column is not None:
        return column[:][:, 0].astype(np.float64)
    if table.weights is not None and len(table.weights) != table.rows:
        raise Invalid(
            "bad_weights", f"`weights` has {len(table.weights)} values for {table.rows} rows."
        )
    return table.weights


def require_fit_weights(weights: Floats, values: Encoded) -> None:
    """Refuse weights, one for each row of `values`, that the solver cannot use."""
    require_fit_range(*weight_range(weights, values))


def weight_range(weights: Floats, values: Encoded) -> tuple[float, float]:
    """The least positive weight and the largest. One that is negative or not finite is refused."""
    unfit = ~(np.isfinite(weights) & (weights >= 0))
    if unfit.any():
        index = int(unfit.argmax())
        raise Invalid(
            "bad_weights",
            f"`weights` must be finite and not negative, but {values.row_name(index)} "
            f"has {weights[index]:g}.",
        )
    return float(weights.min(where=weights > 0, initial=np.inf)), float(weights.max(initial=0))


def require_fit_range(least: float, largest: float) -> None:
    if not largest:
        raise Invalid("bad_weights", "`weights` are all zero: at least one must be positive.")
    if not 1e-100 <= largest <= 1e100:
        raise Invalid(
            "bad_weights",
            f"The largest of `weights` is {largest:g}: sums would overflow or vanish. "
            "Rescale them.",
        )
    if least * _WIDEST_WEIGHT_RATIO < largest:
        raise Invalid(
            "bad_weights",
            f"`weights` run from {least:g} to {largest:g}, more than {_WIDEST_WEIGHT_RATIO:g} "
            "times apart. Set the negligible ones to 0.",
        )
