"""Splitting a chunk of regular rows with NumPy, several times faster than the csv module.

It gives the same cells as that module, and declines any chunk on which it might not.
"""

import numpy as np

from jobs.data.arrays import Mask
from service.tables.cells import END, Bytes, Cells, Offsets, runs
from service.tables.delimiters import WHITESPACE

_NEWLINE, _QUOTE, _SPACE = b'\n" '


def split_regular(chunk: bytes, delimiter: str, width: int) -> tuple[Cells, Mask] | None:
    """The trimmed cells of the lines that are not blank, and which lines those are."""
    codes = np.frombuffer(chunk, np.uint8)
    quoted = b'"' in chunk
    if delimiter == WHITESPACE:
        if quoted:
            return None
        codes = _single_spaced(np.frombuffer(chunk.replace(b"\t", b" "), np.uint8))
    breaks = np.flatnonzero((codes == ord(delimiter)) | (codes == _NEWLINE))
    spare = np.empty(0, np.intp)
    if quoted:
        # In a single column, only its quotes tell an empty cell from a blank line.
        found = _outside_quotes(codes, breaks, delimiter) if width > 1 else None
        if found is None:
            return None
        breaks, spare = found
    last_cells = np.flatnonzero(codes.take(breaks) == _NEWLINE)
    counts = np.diff(last_cells, prepend=-1)

    codes = codes.copy()
    codes[breaks] = END
    cells = Cells((np.delete(codes, spare) if quoted else codes).tobytes()).trimmed()
    filled = np.diff(cells.ends[last_cells], prepend=-1) > counts
    if (counts == width).all() and filled.all():
        return cells, filled
    positions = np.arange(len(cells)) - np.repeat(last_cells + 1 - counts, counts)
    if (counts[filled] < width).any() or cells.lengths[positions >= width].any():
        return None
    return cells.where(np.repeat(filled, counts) & (positions < width)), filled


def _single_spaced(codes: Bytes) -> Bytes:
    """With one space between cells, and none at either end of a line."""
    spaces = np.flatnonzero(codes == _SPACE)
    first, last, run = runs(spaces)
    outer = (codes[first - 1] == _NEWLINE) | (codes[last + 1] == _NEWLINE)
    return np.delete(codes, spaces[outer[run] | (spaces != first[run])])


def _outside_quotes(
    codes: Bytes, breaks: Offsets, delimiter: str
) -> tuple[Offsets, Offsets] | None:
    """The breaks that end a cell, and the quotes that are no part of one."""
    quotes = np.flatnonzero(codes == _QUOTE)
    if len(quotes) % 2:
        return None
    opening, closing = quotes[::2], quotes[1::2]
    before, after = codes[opening - 1], codes[closing + 1]
    for neighbours in (before, after):
        at_edge = (neighbours == ord(delimiter)) | (neighbours == _NEWLINE)
        if not (at_edge | (neighbours == _QUOTE)).all():
            return None
    inside = np.searchsorted(quotes, breaks) % 2 == 1
    if (codes[breaks[inside]] == _NEWLINE).any():
        return None
    # A doubled quote looks like a cell that closes and opens again; one of the two stays.
    return breaks[~inside], np.concatenate([opening[before != _QUOTE], closing])
