"""Converting the commonest cells, such as `-12.375`, eight digits at a time.

Fifteen digits and a power of ten that long are exact as doubles, so their quotient is the correctly
rounded value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Floats, Mask
from tabular.readers.cells import END, Cells, Offsets

EXACT_DIGITS = 15

_WORD = 8
_POWERS_OF_TEN = np.array([float(10**power) for power in range(EXACT_DIGITS + 1)])
_LAST_DIGITS = np.frombuffer(
    b"".join((b"\x0f" * count).rjust(_WORD, b"\0") for count in range(_WORD + 1)), "<u8"
)
"""By count: the mask that leaves the values of so many of a word's last characters."""


class PlainNumbers(NamedTuple):
    values: Floats
    marked: Mask
    """Which cells have the decimal mark."""


def read_plain_numbers(cells: Cells, mark: bytes) -> PlainNumbers | None:
    """None unless every cell is 1 to 15 digits, with perhaps a minus and one `mark`."""
    codes, ends = cells.codes, cells.ends
    if not len(ends) or cells.lengths.max() > EXACT_DIGITS + 2:
        return None
    negative = codes.take(cells.starts) == ord("-")
    marks = np.flatnonzero(codes == ord(mark))
    owners = _cells_of(marks, cells, mark)
    marked = np.zeros(len(ends), np.bool_)
    marked[owners] = True
    sizes = cells.lengths - negative - marked
    digits = np.count_nonzero(codes - np.uint8(ord("0")) <= 9)
    if sizes.sum() != digits or sizes.min() < 1 or sizes.max() > EXACT_DIGITS:
        return None

    if len(marks):
        values = _whole_numbers(cells.text.translate(None, mark), ends - marked.cumsum(), sizes)
        values[owners] /= _POWERS_OF_TEN.take(ends[owners] - marks - 1)
    else:
        values = _whole_numbers(cells.text, ends, sizes)
    return PlainNumbers(np.copysign(values, 0.5 - negative) if negative.any() else values, marked)


def _cells_of(marks: Offsets, cells: Cells, mark: bytes) -> Offsets | slice:
    """The cell that each mark is in. Mostly none has one, or all have."""
    if not len(marks):
        return marks
    if len(marks) == len(cells) and ((cells.starts <= marks) & (marks < cells.ends)).all():
        return slice(None)
    marks_and_ends = cells.codes[(cells.codes == ord(mark)) | (cells.codes == END)]
    return np.flatnonzero(marks_and_ends != END) - np.arange(len(marks))


def _whole_numbers(text: bytes, ends: Offsets, sizes: Offsets) -> Floats:
    """What so many digits before each end spell."""
    words = np.ndarray(len(text) + _WORD, "<u8", bytes(2 * _WORD) + text, strides=(1,))
    numbers = _eight_digits(words[_WORD:][ends], sizes)
    if sizes.max() > _WORD:
        numbers += _eight_digits(words[ends], sizes - _WORD) * 10**_WORD
    return numbers.view(np.int64).astype(np.float64)


def _eight_digits(words: NDArray[np.uint64], counts: Offsets) -> NDArray[np.uint64]:
    """Each round joins neighbours: digits into pairs, pairs into fours, fours into the number."""
    words &= _LAST_DIGITS.take(counts, mode="clip")
    for size, keep in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        words *= (10**size << 8 * size) + 1
        words >>= 8 * size
        words &= keep
    return words
