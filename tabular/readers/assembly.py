"""Making a table from blocks of cells, whichever format they came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Floats, Integers, Mask
from tabular.errors import Invalid
from tabular.limits import Limits, check_shape
from tabular.options import Decimal
from tabular.readers.cells import Bytes, Cells
from tabular.readers.columns import EXAMPLE_CHARACTERS, settle_kinds, unique_names
from tabular.readers.decimals import settle_marks
from tabular.readers.footer import (
    FOOTER_ROWS,
    LastRow,
    count_notes,
    count_totals,
    doubts_about_totals,
)
from tabular.readers.spelling import Style, parse
from tabular.schemas import Notice
from tabular.table import Column, ColumnKind, Table
from tabular.wording import list_some, shown


@dataclass(frozen=True)
class _Block:
    rows: slice
    text: bytes
    lines: Integers
    styles: Bytes


class _Values:
    """Rows in one buffer, which grows in place: joining blocks would need twice the memory.

    They are singles for as long as that is exact: as doubles, digits take four times their text.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._dtype: np.dtype[np.floating[Any]] = np.dtype(np.float32)

    def append(self, values: Floats) -> None:
        with np.errstate(over="ignore"):
            stored = values.astype(self._dtype, copy=False)
        if stored is not values and not ((stored == values) | np.isnan(values)).all():
            self._buffer = bytearray(self.flat().astype(np.float64).data)
            self._dtype, stored = values.dtype, values
        self._buffer += stored.data

    def flat(self) -> NDArray[np.floating[Any]]:
        return np.frombuffer(self._buffer, self._dtype)


class Assembly:
    def __init__(self, width: int, limits: Limits) -> None:
        self._width = width
        self._settings = limits
        self._blocks: list[_Block] = []
        self._values = _Values()
        self._rows = 0
        self._counts = np.zeros((width, len(Style)), np.int64)
        self._firsts: dict[tuple[int, int], tuple[int, str]] = {}
        """By column and style: the line and the text of the first such cell."""

    @property
    def last_line(self) -> int:
        return int(self._blocks[-1].lines[-1]) if self._blocks else 0

    def add(self, cells: Cells, lines: Integers, typed: Mask | None = None) -> None:
        """`typed` marks cells that the format itself holds as numbers, which have no dialect."""
        if not len(lines):
            return
        self._rows += len(lines)
        check_shape(self._rows, self._width, self._settings)
        values, styles = parse(cells)
        if typed is not None:
            styles[typed & (styles > Style.UNMARKED) & (styles < Style.MISSING)] = Style.PLAIN
        self._values.append(values)
        styles = styles.reshape(-1, self._width)
        bins = styles + np.arange(self._width) * len(Style)
        counts = np.bincount(bins.ravel(), minlength=self._counts.size).reshape(self._width, -1)
        for position, style in np.argwhere((counts > 0) & (self._counts == 0)).tolist():
            row = int((styles[:, position] == style).argmax())
            cell = cells[row * self._width + position][:EXAMPLE_CHARACTERS]
            self._firsts[position, style] = int(lines[row]), cell
        self._counts += counts
        rows = slice(self._rows - len(lines), self._rows)
        self._blocks.append(_Block(rows, cells.text, lines, styles))

    def drop_notes(self) -> list[Notice]:
        """A spreadsheet pads the notes below a table to its width, so they arrive as rows."""
        return self._drop_last(count_notes(self._last_rows()), "notes below the table")

    def finish(
        self,
        header: list[str] | None,
        notices: list[Notice],
        decimal: Decimal | None,
        delimiter: str | None = None,
    ) -> Table:
        if not self._blocks:
            raise Invalid("empty_data", "The table has no rows.")
        names = unique_names(header, self._width)

        def example(position: int, style: Style) -> str:
            line, cell = self._firsts[position, style]
            return f"{shown(cell)} (row {line}, column {shown(names[position])})"

        numeric = self._numeric_columns()
        marks = settle_marks(self._counts * numeric[:, None], decimal, delimiter, example)
        values = self._values.flat().reshape(-1, self._width)[: self._rows]
        for block in self._blocks:
            marks.apply(values[block.rows], block.styles)
        totals = self._drop_last(count_totals(self._last_rows(), values), "totals")
        lines = np.concatenate([block.lines for block in self._blocks])
        notices = notices + marks.notices
        notices += totals or doubts_about_totals(values, lines)
        columns = [
            Column(name, self._kind(at, numeric[at]), self._first_gap(at, numeric[at], foreign))
            for at, (name, foreign) in enumerate(zip(names, marks.foreign.tolist(), strict=True))
        ]
        numbers = self._keep_numeric(values, numeric)
        texts = self._texts(self._columns_to_keep(bool(header)))
        columns = settle_kinds(columns, header, numbers)
        return Table(columns, numbers, bool(header), lines, texts, notices)

    def _numeric_columns(self) -> Mask:
        """A column is text only if most of it is: a few slips must not make it vanish."""
        numbers = self._counts[:, : Style.MISSING].sum(axis=1)
        slips, words = self._counts[:, Style.SLIP], self._counts[:, Style.TEXT]
        return np.asarray((numbers > 0) & (numbers + slips >= words))

    def _kind(self, position: int, numeric: bool) -> ColumnKind:
        counts = self._counts[position]
        if not numeric:
            return "empty" if counts[Style.MISSING] == self._rows else "text"
        is_code = counts[Style.PADDED] and not counts[Style.POINT : Style.MISSING].any()
        return "code" if is_code else "number"

    def _first_gap(self, position: int, numeric: bool, foreign: int) -> str | None:
        styles = [Style.SLIP, Style.TEXT, *([Style.MISSING, foreign] if numeric else [])]
        gaps = [self._firsts[position, style] for style in styles if self._counts[position, style]]
        return min(gaps)[1] if gaps else None

    def _columns_to_keep(self, has_header: bool) -> list[int]:
        """Any column may be a key, whose spelling matters. Fractions rarely are, unless first."""
        fractional = self._counts[:, Style.POINT : Style.MISSING].sum(axis=1) > 0
        fractional[0] &= not has_header
        odd_numbers = self._counts[:, Style.PADDED : Style.MISSING].any(axis=1)
        words = self._counts[:, Style.SLIP :].any(axis=1)
        no_numbers = ~self._counts[:, : Style.MISSING].any(axis=1)
        return list(np.flatnonzero(words | no_numbers | (odd_numbers & ~fractional)).tolist())

    def _last_rows(self) -> list[LastRow]:
        rows: list[LastRow] = []
        for block in self._blocks[-2:]:
            cells = Cells(block.text)
            for row in range(len(block.lines))[-FOOTER_ROWS:]:
                words = np.flatnonzero(block.styles[row] > Style.MISSING)
                label = cells[row * self._width + words[0]] if len(words) else ""
                has_numbers = bool(block.styles[row].min() < Style.MISSING)
                rows.append(LastRow(int(block.lines[row]), label, has_numbers))
        return rows[-FOOTER_ROWS:]

    def _drop_last(self, count: int, reason: str) -> list[Notice]:
        lines: list[str] = []
        for _ in range(count):
            last = self._blocks.pop()
            lines.insert(0, f"row {last.lines[-1]}")
            self._rows -= 1
            self._counts[np.arange(self._width), last.styles[-1]] -= 1
            if len(last.lines) > 1:
                rows = slice(last.rows.start, self._rows)
                text = last.text[: Cells(last.text).starts[-self._width]]
                self._blocks.append(_Block(rows, text, last.lines[:-1], last.styles[:-1]))
        detail = f"Left out as {reason}: {list_some(lines, count)}."
        return [Notice(code="rows_skipped", detail=detail)] if count else []

    def _keep_numeric(
        self, values: NDArray[np.floating[Any]], numeric: Mask
    ) -> NDArray[np.floating[Any]]:
        """Move the numeric columns together, within the memory of `values`."""
        width = int(numeric.sum())
        numbers = values.reshape(-1)[: self._rows * width].reshape(self._rows, width)
        for block in self._blocks if width < self._width else ():
            numbers[block.rows] = values[block.rows].compress(numeric, axis=1)
        return numbers

    def _texts(self, positions: list[int]) -> dict[int, Bytes]:
        texts = {position: bytearray() for position in positions}
        for block in self._blocks:
            cells = Cells(block.text)
            for position, text in texts.items():
                text += cells.column(position, self._width).data
        return {position: np.frombuffer(text, np.uint8) for position, text in texts.items()}
