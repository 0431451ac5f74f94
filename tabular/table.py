"""A table that has been read, with all that a later choice of columns can need."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from tabular.arrays import Floats, Integers, Reals
from tabular.bundle import Arrays, Bundle
from tabular.errors import Invalid
from tabular.options import FileOptions
from tabular.schemas import Notice
from tabular.wording import list_some, shown

ColumnKind = Literal["number", "vector", "counter", "key", "code", "boolean", "text", "empty"]

CELL_END = "\0"
"""Ends each cell of a column's stored text. No reader lets it into a cell."""

_TEXT = "text_"
_VECTOR = "vector_"
_GAP_WORDS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null"}
_BLOCK_BYTES = 1 << 16


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: ColumnKind = "number"
    first_gap: str | None = None
    """The text of the first cell that is not a number, for the message about it."""
    optional: bool = False
    """Whether the format sets it beside the data, so that it is used only if it is named."""

    @property
    def is_numeric(self) -> bool:
        """Whether its values are in `Table.numbers`."""
        return self.kind in ("number", "counter", "key", "code")

    @property
    def why_unused(self) -> str:
        match self.kind:
            case "counter":
                return "it only counts the rows (name it in `columns` to use it)"
            case "key":
                return "it looks like a key (name it in `columns` to use it)"
            case "code":
                return (
                    "leading zeros or its type mark it as a code (name it in `columns` to use it)"
                )
            case "text" | "boolean":
                return f"it holds text, such as {shown(self.first_gap)}"
        return "it holds no values"


@dataclass(frozen=True, eq=False)
class Table:
    """Each column is held in one of `numbers`, `vectors` and `texts`, or in `texts` as well."""

    columns: Sequence[Column]
    numbers: Reals
    """Shape (rows, numeric columns), not finite at a gap. Single precision where that is exact."""
    has_header: bool = False
    lines: Integers | None = None
    """Each row's number in the user's editor. None for a source without lines: count from 1."""
    texts: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    """By position: the UTF-8 cells of each column that its numbers would not spell again."""
    notices: Sequence[Notice] = ()
    """What the reader skipped or had to assume."""
    weights: Floats | None = None
    """The rows' weights, if a request listed them rather than naming a column."""
    vectors: dict[int, Reals] = field(default_factory=dict)
    """By position: each `vector` column, in shape (rows, length). A gap is a row of NaN."""
    reading: FileOptions = field(default_factory=FileOptions)
    """The options that later files of the same kind inherit, when a model labels them."""

    @classmethod
    def of_numbers(cls, numbers: Reals) -> Self:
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
            if column.kind not in ("number", "vector") and position not in besides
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

    def values(self, position: int) -> Reals:
        """A view of one numeric column."""
        return self.numbers[:, self._slots[position]]

    def is_gap(self, cell: str) -> bool:
        """Whether a cell of a `text` or `boolean` column stands for a missing value."""
        return cell.lower() in _GAP_WORDS

    def cells(self, position: int) -> Iterator[str]:
        """A column as the user wrote it. Only that column is held while they are given out."""
        if position in self.texts:
            return _split_cells(self.texts[position])
        if position in self.vectors:
            return map(_spell_vector, self.vectors[position])
        values = map(float, self.values(position).copy())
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
            "reading": self.reading.model_dump(exclude_none=True),
            "notices": [notice.model_dump() for notice in self.notices],
            "warnings": [notice.model_dump() for notice in [*self.notices, *self.left_out()]],
        }
        arrays: dict[str, NDArray[Any] | None] = {
            "numbers": self.numbers,
            "lines": self.lines,
            "weights": self.weights,
            **{f"{_TEXT}{position}": text for position, text in self.texts.items()},
            **{f"{_VECTOR}{position}": vector for position, vector in self.vectors.items()},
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
            texts=_by_position(arrays, _TEXT),
            notices=[Notice(**notice) for notice in document["notices"]],
            weights=arrays.get("weights"),
            vectors=_by_position(arrays, _VECTOR),
            reading=FileOptions(**document.get("reading", {})),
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


def _by_position(arrays: Arrays, prefix: str) -> dict[int, NDArray[Any]]:
    return {
        int(name.removeprefix(prefix)): array
        for name, array in arrays.items()
        if name.startswith(prefix)
    }


def _spell_vector(vector: Reals) -> str:
    return "" if np.isnan(vector).all() else f"[{', '.join(map(str, vector))}]"


def _split_cells(text: NDArray[np.uint8]) -> Iterator[str]:
    rest = b""
    for start in range(0, len(text), _BLOCK_BYTES):
        block = rest + text[start : start + _BLOCK_BYTES].tobytes()
        *cells, rest = block.split(CELL_END.encode())
        yield from map(bytes.decode, cells)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
