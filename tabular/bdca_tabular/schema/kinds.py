"""How a column gets its kind.

1. `kinds_of_cells`: what the format declares, or else what most cells are. This gives `number`,
   `code`, `vector`, `text` or `empty`, and so says how the column is stored.
2. `settle_kinds`: once the whole table is read, text that is only true and false is `boolean`, text
   that is mostly dates is a `date`, and whole numbers are a `counter` or a `key` if their values
   and the column's name say so.
"""

import math
import re
from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_tabular.schema.column import Column, ColumnKind, folded
from bdca_tabular.schema.dates import read_date
from bdca_tabular.schema.evidence import Evidence
from bdca_tabular.schema.names import (
    may_name_a_key,
    names_a_coordinate,
    names_a_key,
    names_a_measurement,
    names_a_telephone,
    names_a_variable,
    words,
)
from bdca_tabular.schema.spelling import BOOLEANS, Style, number_in
from bdca_tabular.table import Table

_DATA_FRAME_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|__index_level_\d+__|\.\.\.1")
_COUNTER_WORDS = {"id", "index", "no", "nr", "row", "#"}
_ABBREVIATION = re.compile(r"(?!YES$|NO$)[A-Z]{2,5}")
_ELEMENT = re.compile(r"[A-Z][a-z]?")
_SCREENED_ROWS = 64
_SAMPLE_ROWS = 1000
_FEWEST_COUNTED_ROWS = 3
_FEWEST_ASCENDING_ROWS = 5
_FEWEST_TELLING_ROWS = 20
_LEAST_DENSITY = 0.7
"""Of the whole numbers in a key's range, the share that is still in the table."""
_LEAST_SERIAL_NUMBER = 1000
_LEAST_LONG_KEY = 1e6
_FEWEST_CARD_DIGITS = 12
_LARGEST_KEY = 1e30
_YEARS = (1500, 2200)


def kinds_of_cells(columns: Sequence[Evidence], fitted: Container[str] = ()) -> list[ColumnKind]:
    """`fitted` has the folded names of the columns that a model takes for numbers."""
    # `5 d` is a number with a footnote only in a file that also writes such numbers without one.
    has_footnotes = any(len(found := one.found("footnote")) > 1 and not found[0] for one in columns)
    return [_kind_of_cells(one, has_footnotes or folded(one.name) in fitted) for one in columns]


def are_numeric(numbers: int, words: int, slips: int = 0) -> bool:
    """A column is text only if most of it is: a few slips must not make it vanish."""
    return numbers > 0 and numbers + slips >= words


def gives_way(vectors: Evidence) -> bool:
    """Whether a vector column must not displace the table's numbers.

    That goes for a few lists in a column of remarks, and for places such as `(40.7, -73.9)`.
    """
    assert vectors.lists
    is_place = vectors.lists.usual_length == 2 and vectors.firsts[Style.VECTOR][1].startswith("(")
    return is_place or 2 * vectors.counts[Style.VECTOR] < sum(vectors.counts)


def settle_kinds(table: Table, header: list[str] | None) -> Table:
    """Every reader calls this last. `header` has the names as written, with "" for none."""
    columns = list(table.columns)
    follows_numbers = False
    for position, column in enumerate(columns):
        kind = column.kind
        if kind == "text" and _holds_booleans(table, position):
            kind = "boolean"
        elif kind == "text" and _holds_dates(table, position):
            kind = "date"
        elif kind == "text" and "na" in column.gaps and _is_an_abbreviation_too(table, position):
            columns[position] = column.keeping(["NA"])
        elif kind == "number" and header and not column.unit:
            kind = _kind_under_name(table.values(position), position, header, follows_numbers)
        elif kind == "number" and not header and position == 0 and _count_rows(table.values(0)):
            kind = "counter"
        if kind != column.kind:
            columns[position] = replace(column, kind=kind)
        follows_numbers |= kind == "number"
    kinds = {column.kind for column in columns}
    if "number" not in kinds and "vector" not in kinds:
        columns = [_as_only_numbers(column, is_alone=len(columns) == 1) for column in columns]
    elif "number" not in kinds and not replace(table, columns=columns).default_columns():
        # An optional vector gives way to numbers, and there are none.
        columns = [replace(column, optional=False) for column in columns]
    return replace(table, columns=columns)


def is_numeric_but_for_gaps(table: Table, position: int) -> bool:
    """Whether a column is text only for cells that a job's own `missing_values` make gaps."""
    cells = (cell for cell in table.cells(position) if not table.is_gap(cell, position))
    return bool(table.reading.missing_values) and not any(map(math.isnan, map(number_in, cells)))


def _kind_of_cells(one: Evidence, has_footnotes: bool) -> ColumnKind:
    counts, declared = one.counts, one.declared.kind
    if one.lists and one.lists.are_sparse and one.lists.usual_length:
        return "vector"
    if one.lists and counts[Style.VECTOR] > one.numbers + sum(counts[Style.SLIP :]):
        # Lists that vary in length are tags, and whole numbers are more likely to be those.
        length, share = one.lists.usual_length, 1 / 2 if one.lists.have_fractions else 3 / 4
        if length > 1 and one.lists.lengths[length] >= share * counts[Style.VECTOR]:
            return "vector"
    if counts[Style.EMPTY] + counts[Style.MISSING] == sum(counts):
        return "empty"
    words = counts[Style.TEXT] + counts[Style.VECTOR]
    if declared == "text" or not are_numeric(one.numbers, words, counts[Style.SLIP]):
        return "text"
    if any(one.found("footnote")) and not has_footnotes:
        return "text"
    if declared and declared != "string":
        return "code" if declared == "label" else declared
    # One slip or currency sign turns all of a data frame's numbers into strings.
    is_bare = not any(counts[Style.MISSING :]) and not any(one.found("unit"))
    is_code = counts[Style.PADDED] > 10 * one.marked or (declared == "string" and is_bare)
    return "code" if is_code else "number"


def _holds_booleans(table: Table, position: int) -> bool:
    found = False
    for cell in table.cells(position):
        if cell.lower() in BOOLEANS:
            found = True
        elif not table.is_gap(cell, position):
            return False
    return found


def _holds_dates(table: Table, position: int) -> bool:
    filled = (cell for cell in table.cells(position) if not table.is_gap(cell, position))
    are_dates = [any(read_date(cell)) for cell in islice(filled, _SCREENED_ROWS)]
    return are_numeric(sum(are_dates), are_dates.count(False))


def _is_an_abbreviation_too(table: Table, position: int) -> bool:
    """Whether `NA` is a value, as beside `EMEA`, unless numbers have it too; or `Na` beside `K`."""
    cells = set(islice(table.cells(position), _SAMPLE_ROWS)) - {""}
    if "Na" in cells:
        return all(map(_ELEMENT.fullmatch, cells))
    marks_gaps = any(column.is_numeric and "na" in column.gaps for column in table.columns)
    return not marks_gaps and all(map(_ABBREVIATION.fullmatch, cells))


def _kind_under_name(
    values: Points, position: int, header: list[str], follows_numbers: bool
) -> ColumnKind:
    """Whether a numeric column is a `counter`, a `key` or a `number`."""
    name = header[position]
    if _DATA_FRAME_INDEX.fullmatch(name):
        return "counter"
    is_index, is_key = position == 0 and not name, names_a_key(name)
    # Most columns are settled by their first rows, which spares a pass over a large table.
    head = list(filter(math.isfinite, values[:_SCREENED_ROWS].tolist()))
    is_long = max(head, default=0) >= _LEAST_LONG_KEY
    if not all(map(float.is_integer, head)):
        # Two keys may be joined by a point.
        return "key" if is_key and is_long else "number"
    is_key |= (is_long and names_a_telephone(name)) or _are_card_numbers(head, name)
    if not (is_index or is_key or len(set(head)) == len(head)) or names_a_coordinate(name):
        return "number"
    filled = np.asarray(values[np.isfinite(values)], np.float64)
    if not len(filled) or not _are_whole(filled):
        return "number"
    # A data frame's index keeps its numbers when rows are filtered or shuffled.
    if len(filled) == len(values) and (is_index or _count_rows(filled, name)):
        return "counter"
    is_key = is_key or _look_like_keys(filled, name, position, follows_numbers)
    return "key" if is_key else "number"


def _are_card_numbers(values: list[float], name: str) -> bool:
    """Whether whole numbers are long and all of one length, as those of cards and parcels are.

    So are times, but those begin with 1 or 20.
    """
    if len(values) < _FEWEST_TELLING_ROWS:
        return False
    least, most = f"{min(values):.0f}", f"{max(values):.0f}"
    is_regular = least.isdecimal() and len(least) == len(most) >= _FEWEST_CARD_DIGITS
    return is_regular and most > "21" and not names_a_measurement(name)


def _count_rows(values: Points, name: str | None = None) -> bool:
    """Without a name, only a long run from 0 or 1 is a sign."""
    if len(values) < (_FEWEST_TELLING_ROWS if name is None else _FEWEST_COUNTED_ROWS):
        return False
    if name and words(name).rpartition(" ")[2] in _COUNTER_WORDS:
        # These count from anywhere, and the table may since have been sorted by something else.
        return bool((np.diff(np.sort(values)) == 1).all())
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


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


def _as_only_numbers(column: Column, *, is_alone: bool) -> Column:
    """In a table with no other numbers, counters and codes are numbers, unless named as keys."""
    if not column.is_numeric or (column.optional and not is_alone):
        return column
    is_key = names_a_key(column.name) or _DATA_FRAME_INDEX.fullmatch(column.name)
    return replace(column, kind="key" if is_key and not is_alone else "number", optional=False)


def _are_whole(values: Points) -> bool:
    return bool(((values == np.rint(values)) & (np.abs(values) < _LARGEST_KEY)).all())


def _are_distinct(values: Points) -> bool:
    return bool(np.diff(np.sort(values)).all())
