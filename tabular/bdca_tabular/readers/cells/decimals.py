"""Settling each column's decimal mark, from how all the file's numbers are spelled."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Flags, Floats
from bdca_tabular.messages import Invalid
from bdca_tabular.readers.cells.block import Styles
from bdca_tabular.readers.cells.spelling import Style

Counts = NDArray[np.int64]
"""How many cells have each style, in shape (columns, styles). Zero for a column of text."""
Example = Callable[[int, Style], str]
"""Quotes the first cell of a column and style, with its place."""


def decimal_commas(counts: Counts) -> Flags:
    """Which columns have a decimal comma.

    The file's majority decides. But tables are pasted together from several sources, so a column
    whose numbers all disagree with it keeps a mark of its own.
    """
    comma = _mostly_commas(counts)
    ours, theirs, either = _styles_under(comma)[:3]
    dissenting = (counts[:, theirs] > 0) & (counts[:, ours] == 0) & (counts[:, either] == 0)
    return np.asarray(dissenting != comma)


def apply_marks(values: Floats, styles: Styles, commas: Flags) -> None:
    """Correct values of shape (columns, rows), each of which was read without knowing the mark."""
    foreign = np.where(commas, Style.POINT, Style.COMMA).astype(np.uint8)
    values[styles == foreign[:, None]] = np.nan
    grouping = np.where(commas, Style.EITHER_POINT, Style.EITHER_COMMA).astype(np.uint8)
    grouped = styles == grouping[:, None]
    values[grouped] = np.rint(values[grouped] * 1000)


def doubts_about_marks(counts: Counts, delimiter: str | None, example: Example) -> Iterator[str]:
    """Each choice for which `decimal_commas` had little to go by. Refuses where it had nothing."""
    if not counts[:, [Style.POINT, Style.COMMA]].any():
        yield from _without_evidence(counts, delimiter, example)
        return
    comma = _mostly_commas(counts)
    ours, theirs, decimals, grouping = _styles_under(comma)
    dissenting = decimal_commas(counts) != comma
    if dissenting.any():
        cell = example(int(dissenting.argmax()), theirs)
        yield f"The columns differ in their decimal mark: see {cell}"
    grouped = counts[:, grouping] * ~dissenting
    if grouped.sum() > counts[:, ours].sum():
        cell = example(int(grouped.argmax()), grouping)
        yield f"Going by a few other numbers, {cell} was read as thousands"
    # Measurements rarely have either three decimals or none; counts with grouped thousands do.
    suspect = (counts[:, ours] == 0) & (counts[:, decimals] >= 3) & (counts[:, Style.PLAIN] > 0)
    if delimiter != "," and suspect.any():
        cell = example(int(suspect.argmax()), decimals)
        yield f"Going by other columns, {cell} was not read as thousands"


def _mostly_commas(counts: Counts) -> bool:
    return bool(counts[:, Style.COMMA].sum() > counts[:, Style.POINT].sum())


def _styles_under(comma: bool) -> tuple[Style, Style, Style, Style]:
    """The styles that prove this mark, prove the other, are decimals by it, and thousands by it."""
    if comma:
        return Style.COMMA, Style.POINT, Style.EITHER_COMMA, Style.EITHER_POINT
    return Style.POINT, Style.COMMA, Style.EITHER_POINT, Style.EITHER_COMMA


def _without_evidence(counts: Counts, delimiter: str | None, example: Example) -> Iterator[str]:
    """A point is taken for a decimal mark, except in the kinds of file that often group with it."""
    if (commas := counts[:, Style.EITHER_COMMA]).any():
        raise _ambiguous(example(int(commas.argmax()), Style.EITHER_COMMA))
    points = counts[:, Style.EITHER_POINT]
    beside_integers = points * (counts[:, Style.PLAIN] > 0)
    if delimiter in (";", "\t") and beside_integers.any():
        raise _ambiguous(example(int(beside_integers.argmax()), Style.EITHER_POINT))
    if delimiter == ";" and points.any():
        cell = example(int(points.argmax()), Style.EITHER_POINT)
        yield f"The point in {cell} was read as a decimal mark, not as thousands"


def _ambiguous(cell: str) -> Invalid:
    return Invalid(
        "ambiguous_decimal",
        f"{cell} could hold a decimal mark or grouped thousands, and no other number tells. "
        "Set `decimal` to `point` or `comma`.",
    )
