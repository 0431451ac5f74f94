"""Telling keys, row counters and booleans from the numbers and text that a reader finds."""

import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_tabular.columns.column import Column, ColumnKind
from bdca_tabular.columns.names import (
    may_name_a_key,
    names_a_coordinate,
    names_a_key,
    names_a_measurement,
    names_a_variable,
    words,
)
from bdca_tabular.table import Table

_BOOLEANS = {"false": 0.0, "true": 1.0}
_DATA_FRAME_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|__index_level_\d+__|\.\.\.1")
_COUNTER_WORDS = {"id", "index", "no", "nr", "row", "#"}
_SCREENED_ROWS = 64
_FEWEST_COUNTED_ROWS = 3
_FEWEST_ASCENDING_ROWS = 5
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
    follows_numbers = False
    for position, column in enumerate(columns):
        kind = column.kind
        if kind == "text" and _holds_booleans(table, position):
            kind = "boolean"
        elif kind == "number" and header:
            kind = _kind_under_name(table, position, header[position], follows_numbers)
        elif kind == "number" and position == 0 and _are_row_numbers(table.values(0)):
            kind = "counter"
        columns[position] = column if kind == column.kind else replace(column, kind=kind)
        follows_numbers |= kind == "number"
    kinds = {column.kind for column in columns}
    if "number" not in kinds and "vector" not in kinds:
        columns = [_as_only_numbers(column, is_alone=len(columns) == 1) for column in columns]
    elif "number" not in kinds and not replace(table, columns=columns).default_columns():
        # An optional vector gives way to numbers, and there are none.
        columns = [replace(column, optional=False) for column in columns]
    return replace(table, columns=columns)


def number_in(cell: str) -> float:
    """The value of a cell that spells a plain number or a boolean, and else NaN."""
    try:
        return float(cell)
    except ValueError:
        return _BOOLEANS.get(cell.lower(), math.nan)


def _as_only_numbers(column: Column, *, is_alone: bool) -> Column:
    """In a table with no other numbers, counters and codes are numbers, unless named as keys."""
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


def _kind_under_name(table: Table, position: int, name: str, follows_numbers: bool) -> ColumnKind:
    """Whether a numeric column is a `counter`, a `key` or a `number`."""
    if _DATA_FRAME_INDEX.fullmatch(name):
        return "counter"
    values, is_index = table.values(position), position == 0 and not name
    # Most columns are settled by their first rows, which spares a pass over a large table.
    head = _filled(values[:_SCREENED_ROWS])
    if not _are_whole(head) or not (is_index or names_a_key(name) or _are_distinct(head)):
        return "number"
    filled = _filled(values)
    if not len(filled) or not _are_whole(filled):
        return "number"
    if names_a_coordinate(name) or _has_a_unit(table, position):
        return "number"
    # A data frame's index keeps its numbers when rows are filtered or shuffled.
    if len(filled) == len(values) and (is_index or _counts_rows(filled, name)):
        return "counter"
    is_key = names_a_key(name) or _look_like_keys(filled, name, position, follows_numbers)
    return "key" if is_key else "number"


def _has_a_unit(table: Table, position: int) -> bool:
    """Whether the column's first cell has a currency sign or a percent sign."""
    cell = table.cell(position, 0) if position in table.texts else ""
    return any(sign == "%" or unicodedata.category(sign) == "Sc" for sign in cell)


def _look_like_keys(values: Floats, name: str, position: int, follows_numbers: bool) -> bool:
    """Whether whole numbers are keys, under a name that does not settle it."""
    if len(values) < _FEWEST_COUNTED_ROWS or names_a_measurement(name):
        return False
    if not _are_distinct(values):
        return False
    if len(values) >= _FEWEST_TELLING_ROWS:
        return may_name_a_key(name) or _are_serial_numbers(values)
    # A few measurements often differ by chance, so the column must also stand where keys do.
    if may_name_a_key(name):
        return not follows_numbers
    ascend = len(values) >= _FEWEST_ASCENDING_ROWS and bool((np.diff(values) > 0).all())
    is_plausible = position == 0 and ascend and not names_a_variable(name)
    return is_plausible and _are_serial_numbers(values)


def _are_row_numbers(values: Points) -> bool:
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


def _are_serial_numbers(values: Points) -> bool:
    """Whether distinct whole numbers were handed out in turn, though some rows have since gone.

    They then fill their range, which starts near 1 or at a large number that is not a year.
    Measurements leave wide holes, and even steps such as ages start at a small number.
    """
    least, most = float(values.min()), float(values.max())
    if least < 0 or _YEARS[0] <= least <= most <= _YEARS[1]:
        return False
    from_one = least <= 2 + len(values) // 20
    fills_range = len(values) >= _LEAST_DENSITY * (most - least + 1)
    return fills_range and (from_one or least >= _LEAST_SERIAL_NUMBER)


def _filled(values: Points) -> Floats:
    return np.asarray(values[np.isfinite(values)], np.float64)


def _are_whole(values: Points) -> bool:
    return bool(((values == np.rint(values)) & (np.abs(values) < _LARGEST_KEY)).all())


def _are_distinct(values: Points) -> bool:
    return bool(np.diff(np.sort(values)).all())
