"""A table that has been read, with all that a later choice of columns can need."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from jobs.data import packing
from jobs.data.errors import DataError, Notice, list_some, quote
from jobs.data.packing import Buffer, Floats

Kind = Literal["number", "counter", "code", "text", "empty"]

CELL_END = "\0"
"""Ends each cell of a column's stored text. No reader lets it into a cell."""

_WHY_LEFT_OUT = {
    "counter": "it only counts the rows; name it in `columns` to use it",
    "code": "its leading zeros mark it as a code; name it in `columns` to use it",
    "text": "it does not hold numbers",
    "empty": "it is empty",
}


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: Kind = "number"
    """Only a `number` is used by default; a `counter` and a `code` can be asked for."""
    first_gap: str | None = None
    """What the first cell that is no number holds, for the message about it."""

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "empty")


@dataclass(frozen=True, eq=False)
class Dataset:
    columns: Sequence[Column]
    numbers: NDArray[np.floating[Any]]
    """Shape (rows, numeric columns), not finite where a cell is missing. Singles only if exact."""
    has_header: bool = False
    lines: NDArray[np.int32] | None = None
    """Each row's number in the user's editor. None for a source that has no lines."""
    texts: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    """By position: the UTF-8 cells of each column that its numbers would not spell again."""
    notices: Sequence[Notice] = ()
    """What the reader skipped or had to assume."""

    @property
    def rows(self) -> int:
        return len(self.numbers)

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def describe(self) -> list[Notice]:
        """The warnings of a job that leaves the choice of columns to us."""
        return [*self.notices, *self.left_out()]

    def left_out(self, besides: Sequence[int] = ()) -> list[Notice]:
        """A warning for each column that is not used by default, but for those `besides`."""
        return [
            Notice(
                code="column_left_out",
                detail=f"Column {quote(column.name)} is left out: {_WHY_LEFT_OUT[column.kind]}.",
            )
            for position, column in enumerate(self.columns)
            if column.kind != "number" and position not in besides
        ]

    def find(self, wanted: str | int, option: str) -> int:
        """The position of the column that `option` gives by its name, in any case, or position."""
        if isinstance(wanted, str):
            if wanted in self._positions:
                return self._positions[wanted]
            alike = self._folded_positions.get(wanted.strip().casefold(), [])
            if len(alike) == 1:
                return alike[0]
        digits = str(wanted).strip()
        if digits.isdecimal() and len(digits) < 10 and int(digits) < len(self.columns):
            return int(digits)
        known = list_some(map(quote, self.names), len(self.names), limit=30)
        raise DataError(
            "unknown_column",
            f"`{option}`: there is no column {quote(wanted)}. The columns are {known}, "
            f"at positions 0 to {len(self.names) - 1}.",
        )

    def select(self, positions: Sequence[int]) -> Floats:
        """Numeric columns as a C-ordered matrix: the stored one itself, if that is what is asked."""
        for position in positions:
            column = self.columns[position]
            if not column.is_numeric:
                example = f", such as {quote(column.first_gap)}" if column.first_gap else ""
                holds = "is empty" if column.kind == "empty" else f"holds text{example}"
                raise DataError(
                    "not_numeric", f"Column {quote(column.name)} {holds}, where numbers are needed."
                )
        slots = [self._slots[position] for position in positions]
        whole = slots == list(range(self.numbers.shape[1]))
        chosen = self.numbers if whole else self.numbers.take(slots, axis=1)
        return np.require(chosen, np.float64, ["C", "A"])

    def cells(self, position: int) -> list[str]:
        """A column as the user wrote it."""
        if position in self.texts:
            return str(self.texts[position].data, "utf-8").split(CELL_END)[:-1]
        values = self.numbers[:, self._slots[position]].tolist()
        return ["" if value != value else repr(value).removesuffix(".0") for value in values]

    def row_name(self, index: int) -> str:
        """A row as its owner would look for it."""
        return indexed_row(index) if self.lines is None else f"row {self.lines[index]}"

    def pack(self) -> list[memoryview]:
        facts = {
            "columns": [(column.name, column.kind, column.first_gap) for column in self.columns],
            "has_header": self.has_header,
            "notices": [notice.model_dump() for notice in self.notices],
        }
        arrays: dict[str, NDArray[Any]] = {"numbers": self.numbers}
        if self.lines is not None:
            arrays["lines"] = self.lines
        return packing.pack(facts, arrays | {str(key): text for key, text in self.texts.items()})

    @classmethod
    def unpack(cls, buffer: Buffer) -> Self:
        facts, arrays = packing.unpack(buffer)
        return cls(
            columns=[Column(*column) for column in facts["columns"]],
            numbers=arrays.pop("numbers"),
            has_header=facts["has_header"],
            lines=arrays.pop("lines", None),
            texts={int(key): text for key, text in arrays.items()},
            notices=[Notice(**notice) for notice in facts["notices"]],
        )

    @cached_property
    def _slots(self) -> dict[int, int]:
        """Where each numeric column stands in `numbers`."""
        numeric = (position for position, column in enumerate(self.columns) if column.is_numeric)
        return {position: slot for slot, position in enumerate(numeric)}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def _folded_positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(name.casefold(), []).append(position)
        return positions


def default_name(position: int) -> str:
    """The name of a column that has none of its own."""
    return f"x{position}"


def indexed_row(index: int) -> str:
    """A row of a list or an array, which some count from one and some from zero."""
    return f"row {index + 1} (index {index})"
