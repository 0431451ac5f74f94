"""A table that has been read, with all that a later choice of columns can need."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Floats, Integers
from tabular.bundle import Bundle
from tabular.errors import Invalid
from tabular.schemas import Notice
from tabular.wording import list_some, shown

ColumnKind = Literal["number", "counter", "code", "text", "empty"]

CELL_END = "\0"
"""Ends each cell of a column's stored text. No reader lets it into a cell."""

_TEXT = "text_"
_BLOCK_BYTES = 1 << 16


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: ColumnKind = "number"
    """Only a `number` is used by default; a `counter` and a `code` can be asked for."""
    first_gap: str | None = None
    """What the first cell that is no number holds, for the message about it."""

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "empty")

    @property
    def why_unused(self) -> str:
        match self.kind:
            case "counter":
                return "it only counts the rows (name it in `columns` to use it)"
            case "code":
                return (
                    "leading zeros or its type mark it as a code (name it in `columns` to use it)"
                )
            case "text":
                return f"it holds text, such as {shown(self.first_gap)}"
        return "it holds no values"


@dataclass(frozen=True, eq=False)
class Table:
    columns: Sequence[Column]
    numbers: NDArray[np.floating[Any]]
    """Shape (rows, numeric columns), not finite where a cell is missing. Singles only if exact."""
    has_header: bool = False
    lines: Integers | None = None
    """Each row's number in the user's editor. None for a source without lines: count from 1."""
    texts: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    """By position: the UTF-8 cells of each column that its numbers would not spell again."""
    notices: Sequence[Notice] = ()
    """What the reader skipped or had to assume."""
    weights: Floats | None = None
    """Those that a request listed, rather than naming a column."""

    @classmethod
    def of_numbers(cls, numbers: NDArray[np.floating[Any]]) -> Self:
        """A bare matrix, which is taken whole."""
        return cls([Column(default_name(at)) for at in range(numbers.shape[1])], numbers)

    @property
    def rows(self) -> int:
        return len(self.numbers)

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def left_out(self, besides: Sequence[int] = ()) -> list[Notice]:
        """A warning for each column that is not used by default, but for those `besides`."""
        return [
            Notice(
                code="column_left_out",
                detail=f"Column {shown(column.name)} is left out: {column.why_unused}.",
            )
            for position, column in enumerate(self.columns)
            if column.kind != "number" and position not in besides
        ]

    def find(self, wanted: str | int, option: str) -> int:
        """The position of the column that `option` gives by its name or by its position."""
        if isinstance(wanted, str) and (wanted in self._positions or not wanted.isdecimal()):
            return self.find_name(wanted, f"`{option}`")
        if int(wanted) >= len(self.columns):
            raise self._unknown(wanted, f"`{option}`")
        return int(wanted)

    def find_name(self, name: str, subject: str) -> int:
        """Letter case and spaces matter only where they tell two columns apart."""
        if name in self._positions:
            return self._positions[name]
        alike = self._folded_positions.get(_folded(name), [])
        if len(alike) != 1:
            raise self._unknown(name, subject)
        return alike[0]

    def select(self, positions: Sequence[int]) -> Floats:
        """Numeric columns as a C-ordered matrix: the stored one, if that is what is asked."""
        for position in positions:
            column = self.columns[position]
            if not column.is_numeric:
                raise Invalid(
                    "not_a_number",
                    f"Column {shown(column.name)} cannot be used: {column.why_unused}.",
                )
        slots = [self._slots[position] for position in positions]
        whole = slots == list(range(self.numbers.shape[1]))
        chosen = self.numbers if whole else self.numbers.take(slots, axis=1)
        return np.require(chosen, np.float64, ["C", "A"])

    def cells(self, position: int) -> Iterator[str]:
        """A column as the user wrote it. Only that column is held while they are given out."""
        if position in self.texts:
            return _split_cells(self.texts[position])
        values = map(float, self.numbers[:, self._slots[position]].copy())
        return ("" if math.isnan(value) else repr(value).removesuffix(".0") for value in values)

    def row_name(self, index: int) -> str:
        """A row as its owner would look for it."""
        return f"row {index + 1 if self.lines is None else self.lines[index]}"

    def to_bundle(self) -> Bundle:
        """The stored form. Its document alone describes the table."""
        document = {
            "rows": self.rows,
            "columns": self.names,
            "kinds": [column.kind for column in self.columns],
            "first_gaps": [column.first_gap for column in self.columns],
            "has_header": self.has_header,
            "notices": [notice.model_dump() for notice in self.notices],
            "warnings": [notice.model_dump() for notice in [*self.notices, *self.left_out()]],
        }
        arrays: dict[str, NDArray[Any] | None] = {
            "numbers": self.numbers,
            "lines": self.lines,
            "weights": self.weights,
            **{f"{_TEXT}{position}": text for position, text in self.texts.items()},
        }
        return Bundle(document, {name: item for name, item in arrays.items() if item is not None})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        document, arrays = bundle.document, bundle.arrays
        return cls(
            columns=list(
                map(Column, document["columns"], document["kinds"], document["first_gaps"])
            ),
            numbers=arrays["numbers"],
            has_header=document["has_header"],
            lines=arrays.get("lines"),
            texts={
                int(name.removeprefix(_TEXT)): text
                for name, text in arrays.items()
                if name.startswith(_TEXT)
            },
            notices=[Notice(**notice) for notice in document["notices"]],
            weights=arrays.get("weights"),
        )

    def _unknown(self, wanted: str | int, subject: str) -> Invalid:
        known = list_some(map(shown, self.names), len(self.names), limit=24)
        doubts = [notice.detail for notice in self.notices if notice.code.endswith("_assumed")]
        detail = (
            f"{subject}: there is no column {shown(wanted)}. The columns are {known}, "
            f"at positions 0 to {len(self.names) - 1}."
        )
        return Invalid("unknown_column", " ".join([detail, *doubts]))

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
            positions.setdefault(_folded(name), []).append(position)
        return positions


def default_name(position: int) -> str:
    """The name of a column that has none of its own."""
    return f"x{position}"


def _split_cells(text: NDArray[np.uint8]) -> Iterator[str]:
    rest = b""
    for start in range(0, len(text), _BLOCK_BYTES):
        block = rest + text[start : start + _BLOCK_BYTES].tobytes()
        *cells, rest = block.split(CELL_END.encode())
        yield from map(bytes.decode, cells)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
