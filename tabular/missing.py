"""Rows with a missing value: refused at the cell, or dropped with a warning."""

from collections.abc import Sequence

import numpy as np

from tabular.arrays import Floats, Mask
from tabular.errors import Invalid
from tabular.options import Missing
from tabular.schemas import Notice
from tabular.table import Table
from tabular.wording import list_some, shown


def complete_rows(
    table: Table, positions: Sequence[int], parts: Sequence[Floats], missing: Missing
) -> tuple[Mask | None, list[Notice]]:
    """Which rows to keep (None for all), given the columns at `positions` in one or more parts."""
    finite = [np.isfinite(part) for part in parts]
    if all(part.all() for part in finite):
        return None, []
    present = np.hstack(finite)
    kept: Mask = np.asarray(present.all(axis=1))
    dropped = np.flatnonzero(~kept)
    first = int(dropped[0])
    slot = int(present[first].argmin())
    column = table.columns[positions[slot]]
    if column.first_gap is None:
        value = np.concatenate([part[first] for part in parts])[slot]
        fault = "is null or NaN" if np.isnan(value) else f"is {value}"
    elif column.first_gap:
        fault = f"holds {shown(column.first_gap)}, which is not a finite number"
    else:
        fault = "is empty"
    cell = f"{table.row_name(first)}, column {shown(column.name)} {fault}"
    if missing == "refuse":
        advice = "Mend it, or set `missing=drop` to skip such rows."
        if first == 0 and column.first_gap and not table.has_header:
            advice += " If the row holds names, set `header=true`."
        raise Invalid("missing_value", f"The cell at {cell}. {advice}")
    rows = list_some((table.row_name(int(row)) for row in dropped), len(dropped))
    detail = (
        f"Left out for a missing value, {len(dropped):,} of {table.rows:,} rows: {rows}. "
        f"The cell at {cell}."
    )
    return kept, [Notice(code="rows_dropped", detail=detail)]


def row_name(table: Table, kept: Mask | None, index: int) -> str:
    """The user's name for the row at `index` among those kept."""
    return table.row_name(index if kept is None else int(np.flatnonzero(kept)[index]))
