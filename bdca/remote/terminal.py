"""Tables on standard output; messages and the progress bar on standard error."""

import os
import sys
import time
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Self

_DIGITS = range(7, 14)
"""Beyond these, numbers differ by rounding alone."""
_BAR_CELLS = 24
_CLEAR_LINE = "\r\x1b[K"


def say(message: str) -> None:
    clear = _CLEAR_LINE if _is_live() else ""
    print(f"{clear}bdca: {_printable(message)}", file=sys.stderr)


def figure(value: object, digits: int = _DIGITS[0]) -> str:
    """A value for people. A number gets that many digits, and all of those before its point."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"
    return "-" if value is None else _printable(str(value))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text is aligned to the left, numbers to the right."""
    body = list(rows)
    is_text = [any(isinstance(row[at], str) for row in body) for at in range(len(header))]
    digits = [_telling_digits([row[at] for row in body]) for at in range(len(header))]
    lines = [list(map(figure, row, digits)) for row in [header, *body]]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for cell, width, to_the_left in zip(line, widths, is_text, strict=True):
            padding = " " * (width - _width(cell))
            cells.append(cell + padding if to_the_left else padding + cell)
        print("  ".join(cells).rstrip())


class ProgressBar:
    """One line that is redrawn in place and then removed. Off a terminal it shows nothing."""

    def __enter__(self) -> Self:
        self._started = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def show(self, stage: str, fraction: float = 0.0, objective: float | None = None) -> None:
        full, empty = "█░" if sys.stderr.encoding.lower().startswith("utf") else "#-"
        seconds = time.monotonic() - self._started
        if fraction:
            bar, share = full * int(fraction * _BAR_CELLS), f" {fraction:4.0%}"
        else:
            # The published algorithms cannot tell how far they are, so a block travels instead.
            bar, share = empty * (int(10 * seconds) % (_BAR_CELLS - 2)) + 3 * full, ""
        value = "" if objective is None else f"  objective {figure(objective)}"
        self._draw(f"{stage} {bar.ljust(_BAR_CELLS, empty)}{share}  {seconds:.1f} s{value}")

    def _draw(self, line: str) -> None:
        if _is_live():
            # A line that wraps could not be redrawn. A terminal of unknown size reports 0.
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(_CLEAR_LINE + line[: columns - 1], end="", file=sys.stderr, flush=True)


def _telling_digits(column: Sequence[object]) -> int:
    """Enough to show how far a column's numbers lie apart, as timestamps would not with seven."""
    numbers = [value for value in column if isinstance(value, float)] or [0.0]
    spread, size = max(numbers) - min(numbers), max(map(abs, numbers))
    return next((digits for digits in _DIGITS if spread >= size * 10 ** (3 - digits)), _DIGITS[0])


def _is_live() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _printable(text: str) -> str:
    """A file's column names must not be able to drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if not unicodedata.combining(character)
    )
