"""Settling each column's decimal mark, from how all the file's numbers are spelled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Mask
from tabular.errors import Invalid
from tabular.options import Decimal
from tabular.readers.cells import Bytes
from tabular.readers.spelling import Style
from tabular.schemas import Notice

Counts = NDArray[np.int64]
"""Shape (columns, styles)."""
Example = Callable[[int, Style], str]
"""Quotes the first cell of a column and style, with its place."""


@dataclass(frozen=True)
class Marks:
    comma: Mask
    """Which columns have a decimal comma."""
    notices: list[Notice]

    @property
    def foreign(self) -> Bytes:
        """For each column, the style that only the other mark would explain."""
        return np.where(self.comma, Style.POINT, Style.COMMA).astype(np.uint8)

    def apply(self, values: NDArray[np.floating[Any]], styles: Bytes) -> None:
        """Mend values of shape (rows, columns), each of which was read on its own terms."""
        values[styles == self.foreign] = np.nan
        grouping = np.where(self.comma, Style.EITHER_POINT, Style.EITHER_COMMA).astype(np.uint8)
        grouped = styles == grouping
        values[grouped] = np.rint(values[grouped] * 1000)


def settle_marks(
    counts: Counts, decimal: Decimal | None, delimiter: str | None, example: Example
) -> Marks:
    """`counts` is zero for the columns that are not numeric."""
    if decimal is not None:
        return Marks(np.full(len(counts), decimal == ","), [])
    points, commas = counts[:, Style.POINT], counts[:, Style.COMMA]
    if not points.any() and not commas.any():
        return Marks(np.zeros(len(counts), bool), _without_evidence(counts, delimiter, example))

    comma = bool(commas.sum() > points.sum())
    ours, theirs = (commas, points) if comma else (points, commas)
    grouping = Style.EITHER_POINT if comma else Style.EITHER_COMMA
    # Tables are pasted together from several sources, so a column may have a mark of its own.
    dissenting = (theirs > 0) & (ours == 0)
    dissenting &= counts[:, Style.EITHER_COMMA if comma else Style.EITHER_POINT] == 0
    notices = []
    if dissenting.any():
        cell = example(int(dissenting.argmax()), Style.POINT if comma else Style.COMMA)
        notices.append(_assumed(f"The columns differ in their decimal mark: see {cell}."))
    grouped = counts[:, grouping] * ~dissenting
    if grouped.sum() > ours.sum():
        cell = example(int(grouped.argmax()), grouping)
        notices.append(_assumed(f"Going by a few other numbers, {cell} was read as thousands."))
    decimals = Style.EITHER_COMMA if comma else Style.EITHER_POINT
    # Measurements rarely have either three decimals or none; counts with grouped thousands do.
    suspect = (ours == 0) & (counts[:, decimals] >= 3) & (counts[:, Style.PLAIN] > 0)
    if delimiter != "," and suspect.any():
        cell = example(int(suspect.argmax()), decimals)
        notices.append(_assumed(f"Going by other columns, {cell} was not read as thousands."))
    return Marks(dissenting != comma, notices)


def _without_evidence(counts: Counts, delimiter: str | None, example: Example) -> list[Notice]:
    """A point is taken for a decimal mark, but in the kinds of file that often group with it."""
    if (commas := counts[:, Style.EITHER_COMMA]).any():
        raise _ambiguous(example(int(commas.argmax()), Style.EITHER_COMMA))
    points = counts[:, Style.EITHER_POINT]
    beside_integers = points * (counts[:, Style.PLAIN] > 0)
    if delimiter in (";", "\t") and beside_integers.any():
        raise _ambiguous(example(int(beside_integers.argmax()), Style.EITHER_POINT))
    if delimiter == ";" and points.any():
        cell = example(int(points.argmax()), Style.EITHER_POINT)
        return [_assumed(f"The point in {cell} was read as a decimal mark, not as thousands.")]
    return []


def _ambiguous(cell: str) -> Invalid:
    return Invalid(
        "ambiguous_decimal",
        f"{cell} could hold a decimal mark or grouped thousands, and no other number tells. "
        "Set `decimal` to `point` or `comma`.",
    )


def _assumed(detail: str) -> Notice:
    return Notice(code="decimal_assumed", detail=f"{detail} If that is wrong, set `decimal`.")
