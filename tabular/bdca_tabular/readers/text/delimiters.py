"""Telling what separates the cells of a text file."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import Decimal, guessed
from bdca_tabular.readers.cells.spelling import Style, is_number, spelling_of_cell
from bdca_tabular.readers.layout.rows import Row
from bdca_tabular.readers.text.dialect import BRACKETED_VECTOR, WHITESPACE, Dialect

_ONE_COLUMN = "\x1f"
"""A delimiter that text does not hold."""

_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE)
_CELLS_STUDIED = 5000
_FEWEST_TELLING_LINES = 8
_DIGIT = re.compile(r"\d")
_TWO_INTEGERS = re.compile(r"-?\d+,\d+")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_BROKEN_DECIMAL = re.compile(r"-0,\d+|-?\d+,0\d+")
_QUOTED_LINE = re.compile(r'"[^",]*,[^"]*"')
_VECTOR = re.compile(
    rf"{BRACKETED_VECTOR}|(?<=[^,\s]\t)[-+.\deE]++(?:, ?[-+.\deE]++){{2,}}+(?=[\t\n])"
)
"""Also without brackets, where tabs set it apart."""
_SETTLE = "Set `delimiter=comma` for two columns, or `delimiter=semicolon` for one."


@dataclass(frozen=True, order=True)
class _Fit:
    """How well a delimiter explains the sample; more is better."""

    header_agrees: bool
    """Whether a row without numbers has as many cells as the rows with numbers."""
    digits_in_numbers: int


def find_delimiter(sample: str, decimal: Decimal | None) -> tuple[str, list[Notice]]:
    """Choose the delimiter under which the most digits of a file's first lines form numbers."""
    lines = [line.strip(" ") for line in _VECTOR.sub("0", sample).split("\n")[:-1]]
    _refuse_quoted_lines([line for line in lines if line])
    if _is_one_column(lines, decimal):
        return _ONE_COLUMN, _doubts_about_one_column(lines) if decimal is None else []
    fits: dict[str, _Fit] = {}
    for delimiter in _CANDIDATES:
        # Where tabs separate cells, spaces stand inside them.
        if delimiter == WHITESPACE and "\t" in fits:
            continue
        if any(delimiter in line for line in lines) and (fit := _fit(lines, delimiter)):
            fits[delimiter] = fit
    # Where no row has two values, the delimiter may still end each line.
    ending = (sign for sign in ";|" if any(line.endswith(sign) for line in lines))
    best = max(fits, key=fits.__getitem__, default=next(ending, ","))
    if best == "," and best in fits and not fits[best].header_agrees:
        return best, _doubts_about_commas([line for line in lines if line and line[0] != "#"])
    return best, []


def _fit(lines: list[str], delimiter: str) -> _Fit | None:
    # Line by line, so that a quote in the wrong place costs one row.
    split = Dialect(delimiter).cells_of
    rows = [Row(0, split(line)[:_CELLS_STUDIED]) for line in lines if line]
    body = [row for row in rows if row.numbers and sum(map(bool, row.cells)) > 1]
    if not body:
        return None
    only_numbers = any(not row.words for row in body)
    with_digits = sum(1 for line in lines if _DIGIT.search(line) and not line.startswith("# "))
    if not only_numbers and 2 * len(body) < with_digits:
        return None
    width = Counter(len(row.cells) for row in reversed(body)).most_common(1)[0][0]
    body = [row for row in body if len(row.cells) == width]
    if delimiter == WHITESPACE:
        mixed = sum(any(set(row.cells[at]) & set(",;|") for at in row.words) for row in body)
        if 2 * mixed > len(body):
            return None
    extent = max(row.extent for row in body)
    return _Fit(
        header_agrees=any(not row.numbers and extent <= row.extent <= width for row in rows),
        digits_in_numbers=sum(
            len(_DIGIT.findall(" ".join(row.cells[at] for at in row.numbers))) for row in body
        ),
    )


def _refuse_quoted_lines(lines: list[str]) -> None:
    """A spreadsheet that opened a CSV file as one column saves each line as one cell."""
    if len(lines) > 1 and all(map(_QUOTED_LINE.fullmatch, lines)) and _all_alike(lines):
        if is_number(lines[0].strip('"')):
            return
        raise Invalid(
            "ambiguous_delimiter",
            f"Each line is one quoted cell, such as {shown(lines[1])}. Save the table in columns, "
            "or set `delimiter=comma` if it has only one.",
        )


def _is_one_column(lines: list[str], decimal: Decimal | None) -> bool:
    """Whether commas or spaces stand within the numbers of a single column."""
    styles = [spelling_of_cell(line).style for line in lines]
    first = next((at for at, style in enumerate(styles) if style < Style.VECTOR), None)
    if first is None:
        return False
    body = list(filter(is_number, lines))
    words = sum(style > Style.MISSING for style in styles[first:])
    if 4 * words > len(body) or not any(set(line) & set(", ") for line in body):
        return False
    name = lines[first - 1] if first else ""
    if not name or Row(0, [name]).is_comment:
        return decimal == "," and any("," in line for line in body)
    signs = {sign for sign in ", " if any(sign in line for line in body)}
    if any(sign in name.strip('"') for sign in signs):
        return False
    if " " in name and decimal is None and _all_alike(body):
        raise Invalid(
            "ambiguous_delimiter",
            f"{shown(body[0])} could be one number under the name {shown(name)}, or two under a "
            f"title. {_SETTLE}",
        )
    return True


def _all_alike(lines: list[str]) -> bool:
    return all(one.count(",") == other.count(",") for one, other in pairwise(lines))


def _doubts_about_one_column(lines: list[str]) -> list[Notice]:
    """Under a title of one word, two columns of integers look like one of decimals."""
    body = list(filter(is_number, lines))
    if not all(map(_TWO_INTEGERS.fullmatch, body)):
        return []
    choice = f"{shown(body[0])} was read as one number"
    return [guessed("delimiter_assumed", choice, "delimiter=comma", "If it is two")]


def _doubts_about_commas(lines: list[str]) -> list[Notice]:
    """Without a header, one column of `3,05` or `1,234` looks like two of integers."""
    if not lines or not all(map(_TWO_INTEGERS.fullmatch, lines)):
        return []
    if odd := next(filter(_BROKEN_DECIMAL.fullmatch, lines), None):
        raise Invalid("ambiguous_delimiter", f"{shown(odd)} could be one number or two. {_SETTLE}")
    # A fixed number of decimals makes the second halves equally long, and the first not.
    wholes, fractions = ({len(line.split(",")[half]) for line in lines} for half in (0, 1))
    fixed = len(lines) >= _FEWEST_TELLING_LINES and len(fractions) == 1 < len(wholes)
    if not fixed and not all(map(_THOUSANDS.fullmatch, lines)):
        return []
    choice = f"{shown(lines[0])} was read as two numbers"
    return [guessed("delimiter_assumed", choice, "delimiter=semicolon", "If it is one")]
