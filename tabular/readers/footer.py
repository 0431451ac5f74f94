"""Rows that are as wide as the table, but no part of its data: notes and totals."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Integers
from tabular.schemas import Notice

FOOTER_ROWS = 30
"""How many of a table's last rows are studied."""

_NOTE = re.compile(r"[#*©]|\w+:( |$)")
_SUM = re.compile(
    r"(grand |sub)?(total(s|e|es|t)?|totaal|sum(a|me|ma)?|(ins)?gesamt|all)\b", re.IGNORECASE
)
_MEAN = re.compile(r"(average|avg|mean|promedio|moyenne|mittelwert)\b", re.IGNORECASE)
_STATISTIC = re.compile(r"(median|min|max|std|count)\b", re.IGNORECASE)
_ROUNDING = 2e-3
_FEWEST_SUMMED_ROWS = 4
_FEWEST_SUMMED_VALUES = 6
"""Fewer add up to another by chance too often, as 0, 1 and 10 do, or a rectangle's corners."""

Values = NDArray[np.floating[Any]]


@dataclass(frozen=True, slots=True)
class LastRow:
    line: int
    label: str
    """Its first cell of text, if it has one."""
    has_numbers: bool


def count_notes(rows: list[LastRow]) -> int:
    """Text below the last number, if it is set apart or reads like a note: else it is a gap."""
    last = max((at for at, row in enumerate(rows) if row.has_numbers), default=len(rows))
    # Some files have a blank line after every row.
    usual_step = rows[last].line - rows[last - 1].line if 0 < last < len(rows) else 1
    for at in range(last + 1, len(rows)):
        set_apart = rows[at].line - rows[at - 1].line > usual_step
        if rows[at].label and (set_apart or _NOTE.match(rows[at].label)):
            return len(rows) - at
    return 0


def count_totals(rows: list[LastRow], values: Values) -> int:
    """Last rows that say that they sum up the others, from the first one that really does."""
    count = 0
    labels = [row.label for row in rows]
    for back, label in enumerate(reversed(labels), 1):
        is_summary = any(words.match(label) for words in (_SUM, _MEAN, _STATISTIC))
        # A label that comes up again names a category.
        if not is_summary or labels.count(label) > 1 or len(values) - back < 2:
            break
        if _sums_up(label, values[-back], values[:-back]):
            count = back
    return count


def _sums_up(label: str, row: Values, others: Values) -> bool:
    """One column will do, since a row of totals often holds ratios too."""
    present = ~np.isnan(others)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.sum(others, axis=0, dtype=np.float64, where=present)
        expected = sums / present.sum(axis=0) if _MEAN.match(label) else sums
        agrees = np.isclose(expected, row, rtol=_ROUNDING, atol=0) & (row != 0)
    return bool(agrees.any()) and not _STATISTIC.match(label)


def doubts_about_totals(values: Values, lines: Integers) -> list[Notice]:
    """A first or last row that only its numbers give away stays, since they may be by chance."""
    if len(values) <= _FEWEST_SUMMED_ROWS or values[1:].size < _FEWEST_SUMMED_VALUES:
        return []
    return [
        Notice(
            code="totals_kept",
            detail=f"Row {lines[at]} is the sum of all the others, but was read as data. "
            "If it holds totals, remove it.",
        )
        for at, others in ((0, values[1:]), (-1, values[:-1]))
        if _is_sum(values[at], others)
    ]


def _is_sum(row: Values, others: Values) -> bool:
    columns = np.flatnonzero(~np.isnan(row))
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(row[columns].any()) and all(
            np.isclose(np.nansum(others[:, at], dtype=np.float64), row[at], rtol=1e-4, atol=0)
            for at in columns
        )
