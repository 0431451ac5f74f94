"""Inline `points`: a list of rows, or a flat list for one column. They are taken whole."""

from itertools import chain
from typing import Any

import numpy as np
import orjson

from jobs.data.dataset import Column, Dataset, default_name, indexed_row
from jobs.data.errors import DataError, quote
from service.tables.options import Limits

_CELL_TYPES = {int, float, type(None)}
_BLOCK_VALUES = 1 << 15
"""Converting a block holds the GIL for about a millisecond."""


def table_from_points(points: list[Any], limits: Limits) -> Dataset:
    """A null is a missing value; any other cell that is no number is refused."""
    if not points or points[0] == []:
        raise DataError("empty_table", "`points` holds no values.")
    flat = not isinstance(points[0], list)
    width = 1 if flat else len(points[0])
    limits.check_shape(len(points), width)
    numbers = np.empty((len(points), width))
    step = max(1, _BLOCK_VALUES // width)
    for start in range(0, len(points), step):
        cells = rows = points[start : start + step]
        if not flat:
            if set(map(type, rows)) != {list} or set(map(len, rows)) != {width}:
                raise _ragged_row(points, width)
            cells = list(chain.from_iterable(rows))
        if not set(map(type, cells)) <= _CELL_TYPES:
            raise _foreign_cell(cells, start, width)
        try:
            numbers[start : start + step].reshape(-1)[:] = cells
        except OverflowError:
            raise DataError("overflow", "`points` holds an integer that would overflow.") from None
    return Dataset([Column(default_name(position)) for position in range(width)], numbers)


def _ragged_row(points: list[Any], width: int) -> DataError:
    index, row = next(
        (index, row)
        for index, row in enumerate(points)
        if not isinstance(row, list) or len(row) != width
    )
    fault = f"has {len(row)} values" if isinstance(row, list) else "is not a list"
    return DataError(
        "ragged_row", f"`points`: {indexed_row(index)} {fault}, but the first row has {width}."
    )


def _foreign_cell(cells: list[Any], first_row: int, width: int) -> DataError:
    index, cell = next((at, cell) for at, cell in enumerate(cells) if type(cell) not in _CELL_TYPES)
    row, position = divmod(index, width)
    if isinstance(cell, bool):
        held = orjson.dumps(cell).decode()
    else:
        held = {list: "a list", dict: "an object"}.get(type(cell)) or f"the text {quote(cell)}"
    return DataError(
        "not_numeric",
        f"`points`: {indexed_row(first_row + row)}, column {quote(default_name(position))} "
        f"holds {held}, which is not a number.",
    )
