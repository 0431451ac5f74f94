"""Rows with a missing value: refused at the cell, or dropped with a warning."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jobs.data.dataset import Dataset
from jobs.data.errors import DataError, Notice, list_some, quote
from jobs.data.options import Missing
from jobs.data.packing import Floats

Mask = NDArray[np.bool_]


def complete_rows(
    dataset: Dataset, positions: Sequence[int], parts: Sequence[Floats], missing: Missing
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
    column = dataset.columns[positions[slot]]
    held = column.first_gap
    if held is None:
        value = np.concatenate([part[first] for part in parts])[slot]
        held = "null or NaN" if np.isnan(value) else str(value)
    fault = f"holds {quote(held)}, which is not a finite number" if held else "is empty"
    cell = f"{dataset.row_name(first)}, column {quote(column.name)} {fault}"
    if missing == "refuse":
        raise DataError(
            "missing_value",
            f"The cell at {cell}. Mend it, or set `missing=drop` to skip such rows.",
        )
    if not kept.any():
        raise DataError("missing_value", f"Every row has a missing value: {cell}.")
    rows = list_some((dataset.row_name(int(row)) for row in dropped), len(dropped))
    detail = (
        f"Left out for a missing value, {len(dropped):,} of {dataset.rows:,} rows: {rows}. "
        f"The cell at {cell}."
    )
    return kept, [Notice(code="rows_dropped", detail=detail)]


def row_name(dataset: Dataset, kept: Mask | None, index: int) -> str:
    """The user's name for the row at `index` among those kept."""
    return dataset.row_name(index if kept is None else int(np.flatnonzero(kept)[index]))
