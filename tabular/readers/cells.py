"""Many cells in one byte string, so that NumPy can work on them without an object for each."""

from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Mask
from tabular.table import CELL_END

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.intp]

END = ord(CELL_END)


class Cells:
    """UTF-8 cells, each followed by `CELL_END`. A table's cells go row by row."""

    def __init__(self, text: bytes, ends: Offsets | None = None) -> None:
        """`ends` spares the search for them, where they are known."""
        self.text = text
        self.codes: Bytes = np.frombuffer(text, np.uint8)
        if ends is not None:
            self.ends = ends

    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        return cls(CELL_END.join([*cells, ""]).encode(errors="replace"))

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, index: int) -> str:
        return self.text[self.starts[index] : self.ends[index]].decode()

    @cached_property
    def ends(self) -> Offsets:
        return np.flatnonzero(self.codes == END)

    @cached_property
    def starts(self) -> Offsets:
        return np.concatenate([[0], self.ends + 1])[:-1]

    @cached_property
    def lengths(self) -> Offsets:
        return self.ends - self.starts

    def where(self, wanted: Mask) -> "Cells":
        if wanted.all():
            return self
        return Cells(self.codes[np.repeat(wanted, self.lengths + 1)].tobytes())

    def column(self, position: int, width: int) -> Bytes:
        """The text of one column, in time that does not depend on the others."""
        starts, sizes = self.starts[position::width], self.lengths[position::width] + 1
        shifts = starts - (sizes.cumsum() - sizes)
        offsets: Offsets = np.repeat(shifts, sizes) + np.arange(sizes.sum())
        return self.codes[offsets]

    def trimmed(self) -> "Cells":
        """Without the spaces and tabs around each cell."""
        if b" " not in self.text and b"\t" not in self.text:
            return self
        blanks = np.flatnonzero((self.codes == ord(" ")) | (self.codes == ord("\t")))
        first, last, run = runs(blanks)
        # Before the first cell, index -1 finds the end of the last.
        outer = (self.codes[first - 1] == END) | (self.codes[last + 1] == END)
        return Cells(np.delete(self.codes, blanks[outer[run]]).tobytes()) if outer.any() else self


def runs(offsets: Offsets) -> tuple[Offsets, Offsets, Offsets]:
    """The first and last of each run of consecutive offsets, and the run that each is in."""
    opens = np.diff(offsets, prepend=-2) > 1
    return offsets[opens], offsets[np.diff(offsets, append=-1) != 1], opens.cumsum() - 1
