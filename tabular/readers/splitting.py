"""Splitting a chunk of regular rows with NumPy, several times faster than the csv module.

It gives the same cells as that module, and declines any chunk on which it might not.
"""

from dataclasses import dataclass

import numpy as np

from tabular.arrays import Mask
from tabular.readers.cells import END, Bytes, Cells, Offsets, runs
from tabular.readers.delimiters import WHITESPACE

_NEWLINE, _QUOTE, _SPACE = b'\n" '


@dataclass(frozen=True, slots=True)
class Split:
    cells: Cells
    """Trimmed, of the rows that are not blank."""
    filled: Mask
    """Which rows those are."""
    lines: Offsets
    """How many of the chunk's lines come before each row, and before `rest`."""
    rest: bytes
    """The last row, if it goes on in the next chunk."""


def split_regular(chunk: bytes, delimiter: str, width: int) -> Split | None:
    codes = np.frombuffer(chunk, np.uint8)
    quoted = b'"' in chunk
    # In a single column, only its quotes tell an empty cell from a blank line.
    if quoted and (delimiter == WHITESPACE or width == 1):
        return None
    if delimiter == WHITESPACE:
        codes = _single_spaced(np.frombuffer(chunk.replace(b"\t", b" "), np.uint8))
    breaks = np.flatnonzero((codes == ord(delimiter)) | (codes == _NEWLINE))
    if quoted:
        quotes = np.flatnonzero(codes == _QUOTE)
        breaks = breaks[np.searchsorted(quotes, breaks) % 2 == 0]
    last_cells = np.flatnonzero(codes.take(breaks) == _NEWLINE)
    if not len(last_cells):
        return None
    row_ends = breaks[last_cells]
    lines = np.searchsorted(np.flatnonzero(codes == _NEWLINE), np.append(0, row_ends + 1))
    size = row_ends[-1] + 1
    rest, text = codes[size:].tobytes(), codes[:size].copy()
    ends = breaks[: last_cells[-1] + 1]
    text[ends] = END
    if quoted:
        spare = _enclosing_quotes(text, quotes[quotes < size])
        if spare is None:
            return None
        cells = Cells(np.delete(text, spare).tobytes()).trimmed()
    else:
        cells = Cells(text.tobytes(), ends).trimmed()

    counts = np.diff(last_cells, prepend=-1)
    filled = np.diff(cells.ends[last_cells], prepend=-1) > counts
    if (counts != width).any() or not filled.all():
        positions = np.arange(len(cells)) - np.repeat(last_cells + 1 - counts, counts)
        if (counts[filled] < width).any() or cells.lengths[positions >= width].any():
            return None
        cells = cells.where(np.repeat(filled, counts) & (positions < width))
    return Split(cells, filled, lines, rest)


def _single_spaced(codes: Bytes) -> Bytes:
    """With one space between cells, and none at either end of a line."""
    spaces = np.flatnonzero(codes == _SPACE)
    first, last, run = runs(spaces)
    outer = (codes[first - 1] == _NEWLINE) | (codes[last + 1] == _NEWLINE)
    return np.delete(codes, spaces[outer[run] | (spaces != first[run])])


def _enclosing_quotes(text: Bytes, quotes: Offsets) -> Offsets | None:
    """The quotes that are no part of a cell, unless one stands loose within a cell."""
    opening, closing = quotes[::2], quotes[1::2]
    neighbours = text[np.append(opening - 1, closing + 1)]
    if not ((neighbours == END) | (neighbours == _QUOTE)).all():
        return None
    # A doubled quote looks like a cell that closes and opens again; one of the two stays.
    return np.append(opening[text[opening - 1] != _QUOTE], closing)
