"""Telling keys, row counters and booleans from the numbers and text that a reader finds."""

import math
import re
from dataclasses import replace

import numpy as np

from tabular.arrays import Floats, Reals
from tabular.columns.column import Column, ColumnKind
from tabular.columns.names import may_name_a_key, names_a_key, names_a_measurement, words
from tabular.table import Table

_BOOLEANS = {"false": 0.0, "true": 1.0}
_DATA_FRAME_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|__index_level_\d+__|\.\.\.1")
_COUNTER_WORDS = {"id", "index", "no", "nr", "row", "#"}
_SCREENED_ROWS = 64
_FEWEST_COUNTED_ROWS = 3
_FEWEST_ROWS_OF_FIRST_COLUMN = 5
_FEWEST_TELLING_ROWS = 20
_LEAST_DENSITY = 0.7
"""Of the whole numbers in a key's range, the share that is still in the table."""
_LEAST_SERIAL_NUMBER = 1000
_LARGEST_KEY = 1e30
_YEARS = (1500, 2200)


def settle_kinds(table: Table, header: list[str] | None) -> Table:
    """Give each column its final kind. Every reader calls this last.

    The reader marks its columns `number`, `code`, `vector`, `text` or `empty`. `header` has the
    names as the file spells them, where an unnamed column is "".
    """
    columns = list(table.columns)
    for position, column in enumerate(columns):
        if column.kind == "text" and _holds_booleans(table, position):
            columns[position] = replace(column, kind="boolean")
        elif column.kind == "number" and header:
            kind = _numeric_kind(table.values(position), header[position], is_first=position == 0)
            columns[position] = replace(column, kind=kind)
        elif column.kind == "number" and position == 0 and _are_row_numbers(table.values(0)):
            columns[position] = replace(column, kind="counter")
    if not any(column.kind in ("number", "vector") for column in columns):
        columns = [_without_rivals(column, is_alone=len(columns) == 1) for column in columns]
    return replace(table, columns=columns)


def number_in(cell: str) -> float:
    """The value of a cell that spells a plain number or a boolean, and else NaN."""
    try:
        return float(cell)
    except ValueError:
        return _BOOLEANS.get(cell.lower(), math.nan)


def _without_rivals(column: Column, *, is_alone: bool) -> Column:
    """Where a table has no other numbers, only its name keeps a column from being used."""
    if not column.is_numeric:
        return column
    is_key = names_a_key(column.name) or _DATA_FRAME_INDEX.fullmatch(column.name)
    return replace(column, kind="key" if is_key and not is_alone else "number")


def _holds_booleans(table: Table, position: int) -> bool:
    found = False
    for cell in table.cells(position):
        if cell.lower() in _BOOLEANS:
            found = True
        elif not table.is_gap(cell):
            return False
    return found


def _numeric_kind(values: Reals, name: str, *, is_first: bool) -> ColumnKind:
    if _DATA_FRAME_INDEX.fullmatch(name):
        return "counter"
    # Most columns are settled by their first rows, which spares a pass over a large table.
    head = _filled(values[:_SCREENED_ROWS])
    is_index = is_first and not name
    if not _are_whole(head) or not (is_index or names_a_key(name) or _are_distinct(head)):
        return "number"
    filled = _filled(values)
    if not len(filled) or not _are_whole(filled):
        return "number"
    # A data frame's index keeps its numbers when rows are filtered or shuffled.
    if len(filled) == len(values) and (is_index or _counts_rows(filled, name)):
        return "counter"
    if names_a_key(name):
        return "key"
    if len(filled) < _FEWEST_COUNTED_ROWS or names_a_measurement(name):
        return "number"
    if may_name_a_key(name) and _are_distinct(filled):
        return "key"
    return "key" if _are_serial_numbers(filled, is_first=is_first) else "number"


def _are_row_numbers(values: Reals) -> bool:
    """Without a header, only a long run from 0 or 1 is a sign."""
    if len(values) < _FEWEST_TELLING_ROWS or values[0] not in (0, 1):
        return False
    return bool((values == values[0] + np.arange(len(values))).all())


def _counts_rows(values: Floats, name: str) -> bool:
    if len(values) < _FEWEST_COUNTED_ROWS:
        return False
    if words(name).rpartition(" ")[2] in _COUNTER_WORDS:
        # These count from anywhere, and the table may since have been sorted by something else.
        values = np.sort(values)
    elif values[0] not in (0, 1):
        return False
    return bool((np.diff(values) == 1).all())


def _are_serial_numbers(values: Reals, *, is_first: bool) -> bool:
    """Whether these are numbers that were handed out in turn, though some rows have since gone.

    They are then whole and distinct, and fill their range, which starts near 1 or at a large
    number that is not a year. Measurements leave wide holes or repeat, and even steps such as
    ages start at a small number.
    """
    least, most = float(values.min()), float(values.max())
    if len(values) < (_FEWEST_ROWS_OF_FIRST_COLUMN if is_first else _FEWEST_TELLING_ROWS):
        return False
    if least < 0 or _YEARS[0] <= least <= most <= _YEARS[1]:
        return False
    if len(values) < _FEWEST_TELLING_ROWS and (np.diff(values) < 0).any():
        return False
    from_one = least <= 2 + len(values) // 20
    fills_range = len(values) >= _LEAST_DENSITY * (most - least + 1)
    is_serial = fills_range and (from_one or least >= _LEAST_SERIAL_NUMBER)
    return is_serial and _are_distinct(values)


def _filled(values: Reals) -> Floats:
    return np.asarray(values[np.isfinite(values)], np.float64)


def _are_whole(values: Reals) -> bool:
    return bool(((values == np.rint(values)) & (np.abs(values) < _LARGEST_KEY)).all())


def _are_distinct(values: Reals) -> bool:
    return bool(np.diff(np.sort(values)).all())
