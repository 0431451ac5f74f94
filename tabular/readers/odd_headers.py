"""A first row that could be names or data, because it holds numbers or what nearly are."""

from itertools import pairwise

from tabular.readers.rows import Row
from tabular.readers.spelling import Style
from tabular.schemas import Notice
from tabular.wording import shown

_YEARS = range(1800, 2200)
_LONGEST_LABEL = 4


def numbers_are_names(row: Row, below: list[Row], numeric: set[int]) -> bool:
    """Whether a first row is surely a header: `,0,1`, `name,2019,2020` or `x,y,3`."""
    labels = _labels(row)
    if labels and len(numeric & set(row.words)) > len(labels):
        return True
    if not labels or not below:
        return False
    if labels == list(range(len(labels))):
        if not row.cells[0] and row.numbers == list(range(1, max(other.extent for other in below))):
            return all(other.cells[0] for other in below)
        return len(labels) > 1 and len(labels) * len(below) >= 12 and _over_fractions(row, below)
    steps = _steps(labels)
    in_order = steps <= set(range(1, 11)) or steps <= set(range(-10, 0))
    regular = len(steps) == 1 or (len(steps) > 1 and bool(row.words))
    return in_order and regular and _years_over_others(row, below)


def doubts_about_header(row: Row, below: list[Row], *, taken: bool) -> list[Notice]:
    """`taken` says whether the row was read as names."""
    quoted = f"Row {row.line}, {shown(', '.join(row.cells[:20]))},"
    if taken and (row.numbers or Style.TEXT not in row.styles):
        detail = f"{quoted} was read as column names. If it is data, set `header=false`."
    elif not taken and _could_be_names(row, below):
        detail = f"{quoted} was read as data. If it names the columns, set `header=true`."
    else:
        return []
    return [Notice(code="header_assumed", detail=detail)]


def _could_be_names(row: Row, below: list[Row]) -> bool:
    """`0,1,2` as pandas names columns, `week,1,2`, `400,410,420` above fractions, or years."""
    labels = _labels(row)
    if not labels or not below:
        return False
    steps = _steps(labels)
    if steps == {1} and labels[0] <= bool(row.words):
        fractions = any({Style.POINT, Style.COMMA} & set(other.styles) for other in below)
        return len(labels) > 2 or fractions
    if row.words and len(labels) > 2 and len(steps) == 1 and 0 not in steps:
        return True
    rising = min(steps, default=1) > 0 and len(labels) * len(below) > 2
    return (rising and _over_fractions(row, below)) or _years_over_others(row, below)


def _labels(row: Row) -> list[int]:
    """The row's numbers, if all are such as people name columns by."""
    cells = [row.cells[at].strip() for at in row.numbers]
    short = all(cell.isdecimal() and len(cell) <= _LONGEST_LABEL for cell in cells)
    return [int(cell) for cell in cells] if short else []


def _steps(labels: list[int]) -> set[int]:
    return {later - earlier for earlier, later in pairwise(labels)}


def _over_fractions(row: Row, below: list[Row]) -> bool:
    return all(other.styles[at] > Style.UNMARKED for other in below for at in row.numbers)


def _years_over_others(row: Row, below: list[Row]) -> bool:
    return all(_is_year(row.cells[at]) for at in row.numbers) and not any(
        _is_year(other.cells[at]) for other in below for at in row.numbers
    )


def _is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdecimal() and int(cell) in _YEARS
