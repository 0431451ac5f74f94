"""Fits a user's names and numbers into the room that a plot has for them."""

import textwrap
from collections.abc import Sequence

_CHARACTER_WIDTH = 0.6
"""A little more than the font's average, as a share of its size."""
_LONGEST_LIST = 36


def characters(inches: float, font_size: float) -> int:
    """How many characters fit on a line of this length."""
    return max(1, int(72 * inches / (_CHARACTER_WIDTH * font_size)))


def label(text: str, longest: int = 48) -> str:
    """A user's text on one short line, without the control characters that XML forbids.

    It is cut in the middle, because related columns often differ only in how their names end.
    """
    line = "".join(character if character.isprintable() else " " for character in text)
    if len(line) <= longest:
        return line
    tail = longest // 3
    return f"{line[: longest - tail - 1]}…{line[len(line) - tail :]}"


def wrap(text: str, inches: float, font_size: float) -> str:
    return textwrap.fill(text, characters(inches, font_size))


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def name_columns(columns: Sequence[str]) -> str:
    listed = ", ".join(columns)
    return label(listed) if len(listed) <= _LONGEST_LIST else counted(len(columns), "column")
