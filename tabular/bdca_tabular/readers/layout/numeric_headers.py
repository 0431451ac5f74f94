"""A first row that holds numbers, which may be data or the columns' names."""

import re
from itertools import pairwise

from bdca_tabular.documents import Notice
from bdca_tabular.messages import shown
from bdca_tabular.options import guessed
from bdca_tabular.readers.cells.spelling import Style, is_number
from bdca_tabular.readers.layout.rows import Row

_PERIOD = re.compile(r"(1[89]|2[01])\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")
"""A year, a month or a day: `2023`, `202301`, `20230131`."""
_HEADING = re.compile(
    r"name|id|label|sample|item|product|sku|store|shop|site|station|customer|subject|country"
    r"|region|state|city|wavelength|spectrum|gene|time|year|month",
    re.IGNORECASE,
)
_LONGEST_COUNT = 4
_FAR = 3
"""How many times the range of the data below lies between it and a number that is a name."""


def numbers_are_names(row: Row, below: list[Row], numeric: set[int]) -> bool:
    """Whether a first row is most likely a header: `,0,1`, `name,2019,2020` or `x,y,3`."""
    labels, counts = _labels(row), _counts(row)
    if counts and len(numeric & set(row.words)) > len(counts):
        return True
    if not labels or not below:
        return False
    if counts == list(range(len(labels))):
        # pandas numbers the columns that have no names.
        if not row.cells[0] and row.numbers == list(range(1, max(other.extent for other in below))):
            return all(other.cells[0] for other in below)
        if len(counts) > 1 and len(counts) * len(below) >= 12 and _over_fractions(row, below):
            return True
    if not _is_sorted(labels):
        return False
    steps = _steps(labels)
    if _periods_over_others(row, below):
        if len(row.cells[row.numbers[0]]) > len("2023"):
            return len(labels) > 2 or len(labels) < len(row.cells)
        if max(map(abs, steps)) <= 10 and (len(steps) == 1 or row.words):
            return True
    is_scale = len(steps) == 1 and not any(len(_steps(_labels(other))) == 1 for other in below)
    if _starts_with_heading(row, below):
        return _stand_apart(labels, below) or (is_scale and len(labels) > 3)
    return is_scale and _stand_apart(labels, below) and len(labels) > (2 if row.words else 4)


def doubts_about_header(row: Row, below: list[Row], *, taken: bool) -> list[Notice]:
    """`taken` says whether the row was read as names."""
    was_read = f"Row {row.line}, {shown(', '.join(row.cells[:20]))}, was read as"
    if taken and (any(map(is_number, row.cells)) or Style.TEXT not in row.styles):
        choice, override, purpose = "column names", "header=false", "If it is data"
    elif not taken and _could_be_names(row, below):
        choice, override, purpose = "data", "header=true", "If it names the columns"
    else:
        return []
    return [guessed("header_assumed", f"{was_read} {choice}", override, purpose)]


def _could_be_names(row: Row, below: list[Row]) -> bool:
    """`0,1,2` as pandas names columns, `week,1,2`, `400,410,420` above fractions, or years."""
    labels, counts = _labels(row), _counts(row)
    if not labels or not below:
        return False
    if _periods_over_others(row, below):
        return True
    has_heading = _starts_with_heading(row, below)
    if _is_sorted(labels) and (has_heading or (len(below) > 2 and _stand_apart(labels, below))):
        return True
    if has_heading and (_HEADING.fullmatch(row.cells[0]) or _stand_apart(labels, below)):
        return True
    steps = _steps(labels)
    if counts and steps == {1} and counts[0] <= bool(row.words):
        fractions = any({Style.POINT, Style.COMMA} & set(other.styles) for other in below)
        return len(counts) > 2 or fractions
    if row.words and len(labels) > 2 and len(steps) == 1 and 0 not in steps:
        return True
    rising = min(steps, default=1) > 0 and len(counts) * len(below) > 2
    return rising and _over_fractions(row, below)


def _labels(row: Row) -> list[float]:
    """The row's numbers, unless one is written in a way in which nobody names a column."""
    try:
        return [float(row.cells[at].strip("$€£% ").replace(",", ".")) for at in row.numbers]
    except ValueError:
        return []


def _counts(row: Row) -> list[int]:
    """The row's numbers, if all of them are short and whole."""
    cells = [row.cells[at] for at in row.numbers]
    short = all(cell.isdecimal() and len(cell) <= _LONGEST_COUNT for cell in cells)
    return [int(cell) for cell in cells] if short else []


def _steps(labels: list[float]) -> set[float]:
    return {round(later - earlier, 6) for earlier, later in pairwise(labels)}


def _is_sorted(labels: list[float]) -> bool:
    steps = _steps(labels)
    return bool(steps) and (min(steps) > 0 or max(steps) < 0)


def _stand_apart(labels: list[float], below: list[Row]) -> bool:
    """Whether the labels lie close together, and far from all the numbers below them."""
    data = [number for other in below for number in _labels(other)]
    if len(below) < 2 or not data:
        return False
    distance = max(min(labels) - max(data), min(data) - max(labels))
    return distance > max([_FAR * (max(data) - min(data)), *map(abs, _steps(labels))])


def _starts_with_heading(row: Row, below: list[Row]) -> bool:
    """Whether the first cell names its column, going by its meaning or by how the others look."""
    first, others = row.cells[0], [other.cells[0] for other in below]
    if not first or _HEADING.fullmatch(first):
        return all(others) and first not in others
    looks = set(map(_look, others))
    return 0 in row.words and len(others) > 1 and len(looks) == 1 and _look(first) not in looks


def _look(cell: str) -> tuple[bool, bool, bool]:
    return cell[:1].isupper(), any(map(str.islower, cell)), any(map(str.isdigit, cell))


def _over_fractions(row: Row, below: list[Row]) -> bool:
    return all(other.styles[at] > Style.UNMARKED for other in below for at in row.numbers)


def _periods_over_others(row: Row, below: list[Row]) -> bool:
    return all(_PERIOD.fullmatch(row.cells[at]) for at in row.numbers) and not any(
        _PERIOD.fullmatch(other.cells[at]) for other in below for at in row.numbers
    )
