"""Sorting the rows below a header into data, what may be skipped, and what is refused."""

from itertools import chain

import numpy as np

from tabular.arrays import Integers
from tabular.errors import Invalid
from tabular.readers.layout import Layout
from tabular.readers.rows import Row
from tabular.schemas import Notice
from tabular.wording import counted, list_some, shown

_MOST_NOTES = 10_000


class Sieve:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._notes: list[Row] = []
        self._blank: list[Integers] = [np.array(layout.blank, np.int32)]

    def sift(self, rows: list[tuple[int, list[str]]]) -> tuple[list[str], Integers]:
        """The cells of the rows that are data, and their lines."""
        width = self._layout.width
        cells, lines, blank = [], [], []
        for line, row in rows:
            if not "".join(row).strip(" \t"):
                blank.append(line)
            elif row[0][:2] in ("# ", "#") and not Row(line, row).numbers:
                self._add_note(Row(line, row))
            elif len(row) == width or (len(row) > width and not "".join(row[width:]).strip()):
                cells += row[:width]
                lines.append(line)
            else:
                self._add_note(Row(line, row))
        self.skip_blank(np.array(blank, np.int32))
        return cells, np.array(lines, np.int32)

    def skip_blank(self, lines: Integers) -> None:
        self._blank.append(lines)

    def notices(self, last_line: int, *, blank_to_the_end: bool = False) -> list[Notice]:
        """What was skipped, given the last line of data. Only a comment may stand amid the data."""
        for row in self._notes:
            if row.line < last_line and not row.is_comment:
                raise self._ragged(row)
        details = []
        if skipped := [*self._layout.skipped, *self._notes]:
            rows = (f"row {row.line} ({shown(' '.join(row.cells[:9]).strip())})" for row in skipped)
            details.append(
                f"Left out as titles, units or notes: {list_some(rows, len(skipped), limit=5)}."
            )
        blank = [lines[(lines < last_line) | blank_to_the_end] for lines in self._blank]
        if count := sum(map(len, blank)):
            rows = (f"row {line}" for line in chain.from_iterable(blank))
            details.append(f"Left out as blank, and given no label: {list_some(rows, count)}.")
        notices = [Notice(code="rows_skipped", detail=detail) for detail in details]
        return self._layout.notices + notices

    def _add_note(self, row: Row) -> None:
        is_note = row.is_comment or (row.words and not row.numbers)
        if not is_note or len(self._notes) == _MOST_NOTES:
            raise self._ragged(row)
        self._notes.append(row)

    def _ragged(self, row: Row) -> Invalid:
        others = "the other rows have" if self._layout.names is None else "the header has"
        return Invalid(
            "ragged_row",
            f"There {'is' if len(row.cells) == 1 else 'are'} {counted(len(row.cells), 'cell')} in "
            f"row {row.line}, but {others} {self._layout.width}. If the row is right, set "
            "`delimiter`, `decimal` or `header`.",
        )
