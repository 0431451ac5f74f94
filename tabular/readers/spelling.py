"""Reading cells as numbers, and noting how each one was spelled.

Whether `1,234` is about one or about a thousand depends on the rest of the file. So each cell is
read on its own terms, and its style lets `decimals` settle the matter once all have been seen.
"""

import re
import string
from enum import IntEnum
from functools import lru_cache

import numpy as np
from arro3.compute import filter as keep
from arro3.compute import is_not_null
from arro3.core import DataType, Field, Schema
from arro3.io import read_csv

from tabular.arrays import Floats
from tabular.readers.cells import END, Bytes, Cells
from tabular.readers.plain_numbers import EXACT_DIGITS, read_plain_numbers


class Style(IntEnum):
    """Those below MISSING are numbers."""

    PLAIN = 0
    """Its value spells it again: `-12`."""
    PADDED = 1
    """`007`"""
    UNMARKED = 2
    """Any other number without a point or comma: `+1`, `1e3`, `1 234`, sixteen digits."""
    POINT = 3
    """Fit only for a decimal point: `1.5`, `1,234.5`, `1,234,567`."""
    COMMA = 4
    EITHER_POINT = 5
    """`1.234`, read as a decimal for now."""
    EITHER_COMMA = 6
    MISSING = 7
    SLIP = 8
    """No number, but close to one: `$5`, `(3.5)`, `1.2.3`."""
    TEXT = 9


_LONGEST_NUMBER = 400
_LONGEST_BLANK_WORD = 9

_BLANK_WORDS = (
    rb"|na|n/a|n\.a\.|<na>|-?nan|null|none|nil|missing|\\n|[+-]?inf(inity)?|\?|--?|\.\.?"
    rb"|#(n/a|div/0!|value!|ref!|num!|name\?|null!)"
)
# Over a cell's shape, in which every digit is 9. Lakhs are grouped by twos.
_SHAPES = [
    (re.compile(pattern), style)
    for pattern, style in (
        (rb"[+-]?9+", Style.PLAIN),
        (rb"[+-]?(9+e[+-]?9+|9{1,3}([ ']999)+)", Style.UNMARKED),
        (rb"[+-]?((9+\.9*|\.9+)(e[+-]?9+)?|9{1,3}([ ']999)+\.9*)", Style.POINT),
        (rb"[+-]?((9+,9+|,9+)(e[+-]?9+)?|9{1,3}([ ']999)+,9+)", Style.COMMA),
        (rb"[+-]?(9{1,3}(,999)+|99?(,99)+,999)(\.9*)?", Style.POINT),
        (rb"[+-]?9{1,3}(\.999)+(,9+)?", Style.COMMA),
        (_BLANK_WORDS.replace(b"0", b"9"), Style.MISSING),
        (rb"[^a-z9]{0,5}9[9., ']*[^9]{0,4}", Style.SLIP),
    )
]
_SHAPE = bytes.maketrans(
    (string.digits + string.ascii_uppercase).encode(), b"9" * 10 + string.ascii_lowercase.encode()
)
_TYPOGRAPHY = [
    (fancy.encode(), plain)
    for fancies, plain in (("\u2212\u2013", b"-"), ("\xa0\u202f\u2009", b" "), ("\u2019", b"'"))
    for fancy in fancies
]

_HAS_POINT, _HAS_COMMA, _HAS_EXPONENT, _HAS_WORD = 1, 2, 4, 8
_TRAITS = bytes(
    {".": _HAS_POINT, ",": _HAS_COMMA, **dict.fromkeys("eE+", _HAS_EXPONENT)}.get(
        chr(code), _HAS_WORD if chr(code) in string.ascii_letters else 0
    )
    for code in range(256)
)
_STYLE_OF_TRAITS = np.full(16, Style.TEXT, np.uint8)
_STYLE_OF_TRAITS[[0, _HAS_EXPONENT]] = Style.PLAIN, Style.UNMARKED
_STYLE_OF_TRAITS[[_HAS_POINT, _HAS_POINT | _HAS_EXPONENT]] = Style.POINT
_STYLE_OF_TRAITS[[_HAS_COMMA, _HAS_COMMA | _HAS_EXPONENT]] = Style.COMMA

_ONE_A_LINE = bytes(
    ord({",": ".", chr(END): "\n"}.get(sign, sign if sign in "0123456789.+-eE" else "x"))
    for sign in map(chr, range(256))
)
_ONE_COLUMN = Schema([Field("cell", DataType.string())])


def style_of(cell: str) -> Style:
    """A first look at one cell: it does not tell PADDED, or what can be read either way."""
    if len(cell) > _LONGEST_NUMBER:
        return Style.TEXT
    return _style_of_shape(_plain_typography(cell.encode()).strip().translate(_SHAPE))


def parse(cells: Cells) -> tuple[Floats, Bytes]:
    """Each trimmed cell's value, which is NaN if it has none, and its style."""
    if plain := _parse_plain(cells):
        return plain
    if (text := _plain_typography(cells.text)) != cells.text:
        cells = Cells(text).trimmed()
    lengths = cells.lengths
    traits = np.frombuffer(cells.text.translate(_TRAITS), np.uint8)
    traits = np.bitwise_or.reduceat(traits, cells.starts)
    styles = _STYLE_OF_TRAITS.take(traits)

    hopeful = (styles != Style.TEXT) & (lengths > 0)
    values = np.full(len(cells), np.nan)
    values[hopeful] = _to_floats(cells.where(hopeful))
    unread = np.isnan(values)
    _refine_styles(cells, traits, styles)
    if unread.any():
        styles[unread] = Style.TEXT
        unread &= lengths <= np.where(traits & _HAS_WORD, _LONGEST_BLANK_WORD, _LONGEST_NUMBER)
        values[unread], styles[unread] = _parse_by_shape(cells.where(unread))
    infinite = np.isinf(values)
    values[infinite], styles[infinite] = np.nan, Style.MISSING
    return values, styles


def _parse_plain(cells: Cells) -> tuple[Floats, Bytes] | None:
    """The quick way, for a chunk that holds nothing but short numbers."""
    mark = b"." if b"." in cells.text else b","
    if (numbers := read_plain_numbers(cells, mark)) is None:
        return None
    traits = numbers.marked * np.uint8(_TRAITS[ord(mark)])
    styles = _STYLE_OF_TRAITS.take(traits)
    _refine_styles(cells, traits, styles)
    return numbers.values, styles


def _refine_styles(cells: Cells, traits: Bytes, styles: Bytes) -> None:
    """Tell the styles that depend on a number's length and first digit."""
    first = cells.codes.take(cells.starts)
    signed = (first == ord("-")) | (first == ord("+"))
    zero_first = cells.codes.take(cells.starts + signed) == ord("0")
    size = cells.lengths - signed
    whole = traits == 0
    styles[whole & (size > EXACT_DIGITS)] = Style.UNMARKED
    styles[whole & zero_first & (size > 1)] = Style.PADDED
    # One to three digits, a mark, and three more.
    doubtful = np.flatnonzero(~whole & ~zero_first & (size >= 5) & (size <= 7))
    ends = cells.ends[doubtful]
    # An exponent or its sign would stand in one of these two places.
    middle = cells.codes[np.array([ends - 3, ends - 2])]
    fits = ((middle >= ord("0")) & (middle <= ord("9"))).all(axis=0)
    for mark, style in ((".", Style.EITHER_POINT), (",", Style.EITHER_COMMA)):
        styles[doubtful[fits & (cells.codes[ends - 4] == ord(mark))]] = style


def _parse_by_shape(cells: Cells) -> tuple[Floats, Bytes]:
    """Cells that are no bare numbers. Those that are numbers at all have grouped thousands."""
    shapes = cells.text.translate(_SHAPE).split(bytes([END]))[:-1]
    styles = np.fromiter(map(_style_of_shape, shapes), np.uint8, len(shapes))
    values = np.full(len(shapes), np.nan)
    for style, groups in ((Style.UNMARKED, b" '"), (Style.POINT, b" ',"), (Style.COMMA, b" '.")):
        if (alike := styles == style).any():
            values[alike] = _to_floats(Cells(cells.where(alike).text.translate(None, groups)))
    return values, styles


def _to_floats(cells: Cells) -> Floats:
    """Correctly rounded, with a point or a comma as the decimal mark. No cell may be empty."""
    values = np.full(len(cells), np.nan)
    if len(cells):
        lines = cells.text.translate(_ONE_A_LINE)
        batches = read_csv(lines, _ONE_COLUMN, has_header=False, batch_size=len(cells))
        numbers = batches.read_next_batch().column(0).cast(DataType.float64())
        valid = is_not_null(numbers)
        values[valid.to_numpy()] = keep(numbers, valid).to_numpy()
    return values


@lru_cache(maxsize=4096)
def _style_of_shape(shape: bytes) -> Style:
    return next((style for pattern, style in _SHAPES if pattern.fullmatch(shape)), Style.TEXT)


def _plain_typography(text: bytes) -> bytes:
    for fancy, plain in () if text.isascii() else _TYPOGRAPHY:
        if fancy[:1] in text:
            text = text.replace(fancy, plain)
    return text
