"""Finding the table among a file's first rows: its titles, its header and its width."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, takewhile

from jobs.errors import Invalid, shown
from jobs.specs.base import Notice
from service.tables.rows import Row
from service.tables.spelling import Style

SAMPLE_ROWS = 60
"""How many of a file's first rows are studied."""

_YEARS = range(1800, 2200)


@dataclass(frozen=True)
class Layout:
    width: int
    names: list[str] | None
    first_line: int
    """Where the data begins."""
    skipped: list[Row]
    """Titles, comments and rows of units."""
    blank: list[int]
    """The lines of blank rows that stand where the data could have begun."""
    notices: list[Notice]


def find_layout(sample: list[Row], header: bool | None) -> Layout:
    """`header` is what the user said, if anything."""
    rows = [row for row in sample if row.extent]
    if not rows:
        raise Invalid("empty_data", "The file is empty.")
    body = _Body(rows)
    start = body.count_titles(rows)
    names_row, notices = _find_header(rows, start, body, header)
    if names_row is None:
        width, names, skipped = body.extent, None, rows[:start]
    else:
        at = rows.index(names_row)
        units = list(takewhile(body.is_units, rows[at + 1 :]))
        names, skipped, start = body.names(names_row), rows[:at] + units, at + 1 + len(units)
        width = len(names)
    if start == len(rows) or (len(rows) == 1 and header is None and rows[0].words):
        raise Invalid(
            "empty_data",
            f"There is no data below row {rows[-1].line}, which holds text. If it is data, set "
            "`header=false`. If line ends were lost, send the file by curl's --data-binary.",
        )
    above, first_line = rows[start - 1].line if start else 0, rows[start].line
    gap = [row for row in sample if above < row.line < first_line]
    blank = [row.line for row in gap if names or (not start and len(row.cells) > 1)]
    return Layout(width, names, first_line, skipped, blank, notices)


def _find_header(
    rows: list[Row], start: int, body: "_Body", header: bool | None
) -> tuple[Row | None, list[Notice]]:
    if header is False:
        return None, []
    if best := body.best_header(list(takewhile(lambda row: not body.is_complete(row), rows))):
        return best, []
    first = rows[start]
    if header:
        return first, []
    taken = body.is_header_by_its_words(first) or _numbers_are_names(first, body)
    return first if taken else None, _doubts_about_header(first, body, taken=taken)


class _Body:
    """What the rows that hold numbers have in common."""

    def __init__(self, rows: list[Row]) -> None:
        numbered = [row for row in rows if row.numbers]
        numbered = [row for row in numbered if not row.is_comment] or numbered or rows[-1:]
        lengths = Counter(len(row.cells) for row in numbered)
        named = {len(row.cells) for row in rows if not row.numbers}
        self.length = max(lengths, key=lambda length: (lengths[length], length in named))
        self.rows = [row for row in numbered if len(row.cells) == self.length]
        self.extent = max(row.extent for row in self.rows)
        numbers = Counter(at for row in self.rows for at in row.numbers)
        words = Counter(at for row in self.rows for at in row.words)
        self.numeric = {at for at in numbers if numbers[at] >= words[at]}

    def fits(self, row: Row) -> bool:
        return len(row.cells) >= self.extent and row.extent <= self.length

    def is_complete(self, row: Row) -> bool:
        return self.fits(row) and self.numeric <= set(row.numbers)

    def is_header_by_its_words(self, row: Row) -> bool:
        if not self.numeric:
            return True
        return not self.numeric & set(row.numbers) and bool(self.numeric & set(row.words))

    def is_title(self, row: Row) -> bool:
        return row.extent == 1 < self.extent and bool(row.words)

    def count_titles(self, rows: list[Row]) -> int:
        """How many rows at the top are plainly neither header nor data."""
        count = 0
        for at, (row, below) in enumerate(pairwise(rows)):
            if self.is_complete(row):
                break
            set_apart = below.line > row.line + 1 and not self.fits(row) and 0 in row.words
            if set_apart or (at == count and (row.is_comment or self.is_title(row))):
                count = at + 1
        return count

    def best_header(self, preamble: list[Row]) -> Row | None:
        """The row that tells most columns apart. Of equals, the first of the last group."""
        best, most = None, 0
        for above, row in zip([None, *preamble], preamble, strict=False):
            named = self._uncommented(row)
            if self.fits(named) and self.is_header_by_its_words(named) and not self.is_title(named):
                distinct = len({cell.strip() for cell in named.cells} - {""})
                opens_group = above is None or above.line < row.line - 1 or above.is_comment
                if distinct > most or (distinct == most and opens_group):
                    best, most = row, distinct
        return best

    def is_units(self, row: Row) -> bool:
        """A lone word under a header is a slip in the data, unless it stands in brackets."""
        words = [row.cells[at].strip() for at in row.words if at in self.numeric]
        if row.numbers or not words:
            return False
        return len(words) > 1 or words[0].startswith(("(", "["))

    def names(self, row: Row) -> list[str]:
        # A header of the wrong width stays as it is, and the first row of data is then refused.
        named = self._uncommented(row)
        if len(named.cells) == self.extent - 1 and self._starts_with_row_names():
            return ["", *named.cells]
        return named.cells[: max(named.extent, self.extent)]

    def _uncommented(self, row: Row) -> Row:
        """NumPy writes its header as a comment."""
        first, *rest = row.cells
        if first == "#" and len(rest) == self.length:
            return Row(row.line, rest)
        return Row(row.line, [first[2:], *rest]) if first.startswith("# ") else row

    def _starts_with_row_names(self) -> bool:
        """R writes a name before each row, and none above them."""
        firsts = [row.cells[0] for row in self.rows if row.numbers]
        return 0 not in self.numeric or firsts == [str(at + 1) for at in range(len(firsts))]


def _numbers_are_names(row: Row, body: _Body) -> bool:
    """Whether a first row with numbers is a header: `,0,1`, `name,2019,2020` or `x,y,3`."""
    cells = [row.cells[at].strip() for at in row.numbers]
    if not cells or not all(cell.isdecimal() and len(cell) <= 4 for cell in cells):
        return False
    if len(body.numeric & set(row.words)) > len(cells):
        return True
    labels = [int(cell) for cell in cells]
    below = [(other, at) for other in body.rows if other is not row for at in row.numbers]
    if not below:
        return False
    if labels == list(range(len(labels))):
        if not row.cells[0] and row.numbers == list(range(1, body.extent)):
            return all(other.cells[0] for other, _ in below)
        fractions = all(other.styles[at] > Style.UNMARKED for other, at in below)
        return fractions and len(labels) > 1 and len(below) >= 12
    steps = {later - earlier for earlier, later in pairwise(labels)}
    return (
        len(steps) == 1
        and 0 < abs(steps.pop()) <= 10
        and all(label in _YEARS for label in labels)
        and not any(_is_year(other.cells[at]) for other, at in below)
    )


def _is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdecimal() and int(cell) in _YEARS


def _numbers_could_be_names(row: Row, body: _Body) -> bool:
    """`0,1,2` as pandas names columns, `name,1,2,3`, or `0,1` above fractions."""
    cells = [row.cells[at] for at in row.numbers]
    counts = [[str(first + at) for at in range(len(cells))] for first in (0, 1)]
    if len(cells) < 2 or cells not in counts[: 2 if row.words else 1]:
        return False
    return len(cells) > 2 or bool({Style.POINT, Style.COMMA} & set(body.rows[-1].styles))


def _doubts_about_header(row: Row, body: _Body, *, taken: bool) -> list[Notice]:
    quoted = f"Row {row.line}, {shown(', '.join(row.cells[:20]))},"
    if taken and row.numbers:
        detail = f"{quoted} was read as column names. If it is data, set `header=false`."
    elif not taken and _numbers_could_be_names(row, body):
        detail = f"{quoted} was read as data. If it names the columns, set `header=true`."
    else:
        return []
    return [Notice(code="header_assumed", detail=detail)]
