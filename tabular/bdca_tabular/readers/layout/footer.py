"""Rows that are as wide as the table, but are not part of its data: notes and totals."""

import math
import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bdca_solver.arrays import Flags, Points
from bdca_tabular.documents import Notice
from bdca_tabular.messages import list_some, shown
from bdca_tabular.options import guessed
from bdca_tabular.readers.layout.rows import Row
from bdca_tabular.table import Table

FOOTER_ROWS = 30
"""How many of a table's last rows are studied."""

_NOTE = re.compile(r"[#*©]|\w+:( |$)")
_SUM = re.compile(
    r"(grand |sub)?(total(s|e|es|t)?|totaal|sum(a|me|ma)?|(ins)?gesamt|all)\b", re.IGNORECASE
)
_MEAN = re.compile(r"(average|avg|mean|promedio|moyenne|mittelwert)\b", re.IGNORECASE)
_STATISTIC = re.compile(r"(median|min|max|std|count)\b", re.IGNORECASE)
_QUALIFIER = re.compile(
    r"\W*(\(.*|(of|per|over|across|all|values?|overall|total)\b.*)?", re.IGNORECASE
)
"""What may follow `Mean` or `Total`. Anything else may be a name, as `Mean Streets` is."""
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|subtotal\b.*", re.IGNORECASE)
_LABELS = 2000
"""How many of a table's first rows are searched for subtotals."""
_ROUNDING = 2e-3
_EXACT_SUM, _NEAR_SUM = 1e-4, 0.25
_SCREENED_ROWS = 256
_FEWEST_TELLING_ROWS = 10
_FEWEST_SUMMED_ROWS = 4
_FEWEST_SUMMED_VALUES = 6
"""Fewer add up to another by chance too often, as 0, 1 and 10 do, or a rectangle's corners."""


@dataclass(frozen=True, slots=True)
class LastRow:
    line: int
    label: str
    """Its first cell of text, if it has one."""
    has_numbers: bool


def count_notes(rows: list[LastRow]) -> int:
    """How many last rows are notes: text below the numbers that is set apart or reads like one.

    Any other row without numbers is data with gaps.
    """
    last = max((at for at, row in enumerate(rows) if row.has_numbers), default=len(rows))
    # Some files have a blank line after every row.
    usual_step = rows[last].line - rows[last - 1].line if 0 < last < len(rows) else 1
    for at in range(last + 1, len(rows)):
        set_apart = rows[at].line - rows[at - 1].line > usual_step
        if rows[at].label and (set_apart or _NOTE.match(rows[at].label)):
            return len(rows) - at
    return 0


def is_labelled_total(row: Row) -> bool:
    return any(_TOTAL.fullmatch(row.cells[at]) for at in row.words)


def without_totals(table: Table, rows: list[LastRow], last_line: int) -> Table:
    """Leave out the last rows if they are labelled as totals or means, and their numbers agree.

    `last_line` is the file's last line that is not blank, from which `skip_footer` counts.
    """
    count = _count_totals([row.label for row in rows], table.numbers)
    if not count:
        return replace(table, notices=[*table.notices, *_doubts(table, rows[-1], last_line)])
    listed = list_some((f"row {row.line} ({shown(row.label)})" for row in rows[-count:]), count)
    override = f"skip_footer={last_line - rows[-1].line}"
    notice = guessed("rows_skipped", f"Left out as totals: {listed}", override, "If that is data")
    return _only(table, 0, table.rows - count, notice)


def without_leading_total(table: Table, cells: list[str]) -> Table:
    """Leave out the first row, which has these `cells`, if it is a total by label and by number."""
    label = next(filter(_TOTAL.fullmatch, cells), None)
    if not label or table.rows < 3 or not _agreeing(table.numbers[0], table.numbers[1:]).any():
        return table
    choice = f"Left out as totals: {table.row_name(0)} ({shown(label)})"
    notice = guessed("rows_skipped", choice, "skip_rows=0", "If that is data")
    return _only(table, 1, table.rows, notice)


def _only(table: Table, start: int, stop: int, notice: Notice) -> Table:
    ends = {at: np.flatnonzero(text == 0) + 1 for at, text in table.texts.items()}
    return replace(
        table,
        numbers=table.numbers[start:stop],
        lines=table.row_numbers()[start:stop],
        texts={
            at: text[ends[at][start - 1] if start else 0 : ends[at][stop - 1]]
            for at, text in table.texts.items()
        },
        vectors={at: vectors[start:stop] for at, vectors in table.vectors.items()},
        notices=[*table.notices, notice],
    )


def _count_totals(labels: list[str], values: Points) -> int:
    """Count back over rows with a statistic's label, as far as the first whose numbers agree."""
    count = 0
    for back, label in enumerate(reversed(labels), 1):
        is_summary = any(words.match(label) for words in (_SUM, _MEAN, _STATISTIC))
        # A label that comes up again names a category.
        if not is_summary or labels.count(label) > 1 or len(values) - back < 2:
            break
        if not _STATISTIC.match(label) and _sums_up(label, values[-back], values[:-back]):
            count = back
    return count


def _sums_up(label: str, row: Points, others: Points) -> bool:
    mean = _MEAN.match(label)
    agrees = _agreeing(row, others, as_mean=bool(mean))
    word = mean or _SUM.match(label)
    rest = label[word.end() :] if word else ""
    if _QUALIFIER.fullmatch(rest):
        # One column will do, since a row of totals often holds ratios too.
        return bool(agrees.any())
    if mean:
        # Any row may lie near the mean in some column, such as a year.
        return rest.islower() and bool(agrees.any() and agrees.all())
    is_unlikely_by_chance = len(others) >= _FEWEST_TELLING_ROWS or 2 * agrees.sum() > len(agrees)
    return bool(agrees.any() and (rest.islower() or is_unlikely_by_chance))


def _agreeing(row: Points, others: Points, *, as_mean: bool = False) -> Flags:
    """For each number in the row, whether it is the sum or the mean of those above it."""
    present = ~np.isnan(others)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.sum(others, axis=0, dtype=np.float64, where=present)
        expected = sums / present.sum(axis=0) if as_mean else sums
        agrees = np.isclose(expected, row, rtol=_ROUNDING, atol=0) & (row != 0)
    return np.asarray(agrees[~np.isnan(row)])


def _doubts(table: Table, last: LastRow, last_line: int) -> list[Notice]:
    """A row that looks like totals by its label alone, or by its numbers alone, stays."""
    values, notices = table.numbers, []
    can_tell = len(values) > _FEWEST_SUMMED_ROWS and values[1:].size >= _FEWEST_SUMMED_VALUES
    if can_tell and _is_sum(values[0], values[1:]):
        notices.append(_kept_within(table, 0, "is the sum of all the others"))
    elif found := _labelled_within(table):
        notices.append(_kept_within(table, found[0], f"is labelled {shown(found[1])}"))
    if can_tell and _is_sum(values[-1], values[:-1]):
        looks = "is the sum of all the others"
    elif any(words.fullmatch(last.label.rstrip(":")) for words in (_SUM, _MEAN)) or (
        _SUM.match(last.label) and _agreeing(values[-1], values[:-1]).any()
    ):
        looks = f"is labelled {shown(last.label)}"
    else:
        return notices
    choice = f"Row {last.line} {looks}, but was read as data"
    override = f"skip_footer={last_line - last.line + 1}"
    return [*notices, guessed("totals_kept", choice, override, "If it holds totals")]


def _labelled_within(table: Table) -> tuple[int, str] | None:
    """The index and the label of the first row, other than the last, that is called a total."""
    position = next((at for at, one in enumerate(table.columns) if one.is_text), None)
    cells = [] if position is None else islice(table.cells(position), min(table.rows - 1, _LABELS))
    return next(((at, cell) for at, cell in enumerate(cells) if _TOTAL.fullmatch(cell)), None)


def _kept_within(table: Table, index: int, looks: str) -> Notice:
    row = table.row_name(index).capitalize()
    detail = f"{row} {looks}, but was read as data. If it holds totals, remove it."
    return Notice(code="totals_kept", detail=detail)


def _is_sum(row: Points, others: Points) -> bool:
    """One of its numbers is the sum of those above. The others may be a little off.

    Counts of distinct things, such as users, do not add up exactly, and rates do not add up at
    all. So a sum of many positive numbers, which hardly comes about by chance, is enough alone.
    """
    head = np.nan_to_num(np.asarray(others[:_SCREENED_ROWS], np.float64))
    with np.errstate(over="ignore", invalid="ignore"):
        is_large = row >= (1 - _ROUNDING) * head.sum(axis=0)
    is_telling = ((head > 0).sum(axis=0) >= _FEWEST_TELLING_ROWS) & (head >= 0).all(axis=0)
    for position in np.flatnonzero(is_large & is_telling).tolist():
        if math.isclose(_sum(others[:, position]), row[position], rel_tol=_EXACT_SUM):
            return True
    slack = _NEAR_SUM if len(others) >= _FEWEST_TELLING_ROWS else _NEAR_SUM / 5
    has_exact_sum = False
    for position in np.flatnonzero(~np.isnan(row)).tolist():
        total, value = _sum(others[:, position]), float(row[position])
        if not math.isclose(total, value, rel_tol=slack):
            return False
        has_exact_sum |= value != 0 and math.isclose(total, value, rel_tol=_EXACT_SUM)
    return has_exact_sum


def _sum(column: Points) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(column.sum(dtype=np.float64, where=~np.isnan(column)))
