"""Numbers, tables and sentences, laid out so that a terminal never has to wrap a line."""

import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

_DIGITS = range(7, 14)
"""How many significant digits a number may get. Further ones would show only rounding errors."""
_GAP = "  "
_SHORTEST_TEXT = 12
"""A name is not cut to fewer characters than this to make a table fit."""


def figure(value: object, digits: int = _DIGITS[0]) -> str:
    """A value as text. A number gets `digits` significant digits, or its whole integer part."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"
    return "-" if value is None else printable(str(value))


def local_time(rfc3339: str) -> str:
    return f"{datetime.fromisoformat(rfc3339).astimezone():%Y-%m-%d %H:%M:%S}"


def printable(text: str) -> str:
    """Without control characters, by which a file's column names could drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def line_width() -> int:
    """`COLUMNS`, or the width of the terminal on standard output. A pipe has no limit."""
    return shutil.get_terminal_size(fallback=(sys.maxsize, 0)).columns


def wrapped(text: str, width: int, indent: str = "") -> str:
    """Broken at spaces alone, so that numbers and IDs stay whole."""
    return textwrap.fill(
        printable(text),
        width,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def print_text(text: str, indent: str = "") -> None:
    print(wrapped(text, line_width(), indent))


def print_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    keys: int = 1,
    dispensable: Sequence[str] = (),
) -> None:
    """Text is aligned to the left, and numbers to the right.

    A table that is too wide first loses its `dispensable` columns, in that order. If it still is,
    it continues below, and each part repeats the first `keys` columns.
    """
    body, width = list(rows), line_width()
    columns = [_Column.of(name, [row[at] for row in body]) for at, name in enumerate(header)]
    for name in dispensable:
        if _span(columns[:-1]) + len(_GAP) + columns[-1].least_width > width:
            columns = [column for column in columns if column.cells[0] != name]
    parts = [columns[:keys]]
    for column in columns[keys:]:
        needed = column.least_width if column.is_text else column.width
        if len(parts[-1]) > keys and _span(parts[-1]) + len(_GAP) + needed > width:
            parts.append(columns[:keys])
        parts[-1].append(column.narrowed(width - _span(parts[-1]) - len(_GAP)))
    print("\n\n".join("\n".join(_lines(part)) for part in parts))


@dataclass(frozen=True)
class _Column:
    cells: list[str]
    """The name, and then each row's value."""
    is_text: bool

    @classmethod
    def of(cls, name: str, values: list[object]) -> Self:
        digits = _digits_that_tell_apart(values)
        cells = [figure(value, digits) for value in [name, *values]]
        return cls(cells, any(isinstance(value, str) for value in values))

    @property
    def width(self) -> int:
        return max(map(_width, self.cells))

    @property
    def least_width(self) -> int:
        """Headings and the values of `name` can be cut short. Numbers, IDs and times cannot."""
        if self.cells[0] == "name":
            return min(self.width, _SHORTEST_TEXT)
        return max(map(_width, [self.cells[0][:3], *self.cells[1:]]))

    def narrowed(self, room: int) -> Self:
        width = max(room, self.least_width)
        return type(self)([_cut(cell, width) for cell in self.cells], self.is_text)

    def padded(self) -> list[str]:
        width = self.width
        paddings = ((cell, " " * (width - _width(cell))) for cell in self.cells)
        return [cell + padding if self.is_text else padding + cell for cell, padding in paddings]


def _lines(columns: list[_Column]) -> Iterable[str]:
    rows = zip(*(column.padded() for column in columns), strict=True)
    return (_GAP.join(row).rstrip() for row in rows)


def _span(columns: list[_Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns) - len(_GAP)


def _cut(text: str, width: int) -> str:
    """Shortened in the middle, since similar names often differ only at their ends."""
    kept, short = len(text), text
    while _width(short) > width and kept > 0:
        kept -= 1
        short = f"{text[: (kept + 1) // 2]}…{text[len(text) - kept // 2 :]}"
    return short


def _digits_that_tell_apart(column: Sequence[object]) -> int:
    """More than seven digits where the numbers share their first ones, as timestamps do."""
    numbers = [value for value in column if isinstance(value, float)] or [0.0]
    spread, size = max(numbers) - min(numbers), max(map(abs, numbers))
    return next((digits for digits in _DIGITS if spread >= size * 10 ** (3 - digits)), _DIGITS[0])


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if not unicodedata.combining(character)
    )
