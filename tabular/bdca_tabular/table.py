"""A table that has been read, with all that a later choice of columns can need."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice, repeat
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bdca_solver.arrays import Floats, Indices, Points, Sparse
from bdca_solver.sparse_input import as_canonical
from bdca_tabular.documents import Arrays, Bundle, Document, Notice
from bdca_tabular.messages import Invalid, show_some, shown, shown_path
from bdca_tabular.options import MOST_MISSING_VALUES, FileOptions
from bdca_tabular.schema.column import GAP_WORDS, Column, Place, default_name, folded
from bdca_tabular.sparse_columns import (
    PackedNames,
    names_at,
    pack_names,
    sparse_arrays,
    sparse_from_arrays,
    spell_rows,
)

CELL_END = "\0"
"""Ends each cell of a column's stored text. No reader lets it into a cell."""
EXACT_INTEGERS = 2.0**53
"""A double holds every whole number that is smaller than this."""
FEATURES = "features"
"""The name of a sparse column whose file gives it none."""

_TEXT = "text_"
_SPARSE = "sparse_"
_NAMES = "names_"
_VECTOR = "vector_"
_ELEMENT = re.compile(r"(.+)\[(\d{1,9})\]")
_BLOCK_BYTES = 1 << 16
_WORDY_KINDS = ("text", "boolean", "empty")


@dataclass(frozen=True, eq=False)
class Table:
    """A column's values are in `numbers`, `vectors` or `texts`, according to its kind.

    A numeric column is in `texts` too if its values would not spell its cells, as with `007`.
    """

    columns: Sequence[Column]
    numbers: Points
    """Shape (rows, numeric columns), not finite at a gap. Single precision where that is exact."""
    has_header: bool = False
    lines: Indices | None = None
    """Each row's number in the user's editor. None for a source without lines: count from 1."""
    texts: dict[int, NDArray[np.uint8]] = field(default_factory=dict)
    """By position: a column's cells in UTF-8, each followed by `CELL_END`."""
    notices: Sequence[Notice] = ()
    """What the reader skipped or had to assume."""
    weights: Floats | None = None
    """The rows' weights, if a request listed them rather than naming a column."""
    vectors: dict[int, Points | Sparse] = field(default_factory=dict)
    """By position: each `vector` column, in shape (rows, length). A gap is a row of NaN.

    In a sparse one, a gap is a row with a stored value that is not finite.
    """
    reading: FileOptions = field(default_factory=FileOptions)
    """The options that the file was read with, which a model hands on to new files."""
    magnitude: float | None = None
    """The largest absolute value in `numbers` and `vectors`, if they are known to have no gap."""
    form: Document = field(default_factory=dict)
    """How the file is laid out: what its reader needs to find the same cells in it again.

    A table from several files lists under `files` each one's name, first row and end.
    """
    original: NDArray[np.uint8] | None = None
    """The file as it came. A table without one gives its cells back from its values."""
    vector_names: dict[int, PackedNames] = field(default_factory=dict)
    """By position: the names of a sparse column's elements, if they were given."""
    outlined_values: int = 0
    """Of an outline: the stored values of the sparse rows that it lacks."""

    @classmethod
    def of_numbers(cls, numbers: Points) -> Self:
        """A bare matrix, which is taken whole."""
        return cls(_unnamed_columns(numbers.shape[1]), numbers)

    @classmethod
    def of_sparse(cls, matrix: Any, names: Collection[str] | None = None) -> Self:
        """A bare SciPy matrix of any format. An unsound one raises the solver's `InputError`."""
        rows = as_canonical(matrix, "The matrix")
        count, width = rows.shape
        if names is not None and len(names) != width:
            detail = f"There are {len(names):,} names for the matrix's {width:,} columns."
            raise Invalid("unreadable_file", detail)
        return cls(
            [Column(FEATURES, "vector")],
            np.empty((count, 0)),
            vectors={0: rows},
            vector_names={} if names is None else {0: pack_names(names)},
        )

    @property
    def rows(self) -> int:
        return len(self.numbers)

    @property
    def sparse_positions(self) -> list[int]:
        return [at for at, vector in self.vectors.items() if not isinstance(vector, np.ndarray)]

    @property
    def stored_values(self) -> int:
        """How many values its sparse columns hold."""
        return self.outlined_values + sum(self.vectors[at].size for at in self.sparse_positions)

    @property
    def values_in_a_row(self) -> int:
        """About how many numbers or cells a row has, besides those of its sparse columns."""
        dense = self.vectors.keys() - self.sparse_positions
        return len(self.columns) + sum(self.width_at(Place(at)) for at in dense)

    def given_names(self, position: int) -> PackedNames | None:
        """Those of all the elements of a sparse column. `names_at` reads them."""
        return self.vector_names.get(position)

    def element_names(self, position: int, indices: Iterable[int]) -> list[str]:
        return names_at(self.given_names(position), indices, self.names[position])

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def doubts(self) -> list[str]:
        """What the reader had to assume."""
        return [notice.detail for notice in self.notices if notice.code.endswith("_assumed")]

    def default_columns(self, besides: Collection[int] = ()) -> list[int]:
        """The positions that a job uses unless it names others: vectors, or else numbers."""
        free = [at for at, one in enumerate(self.columns) if at not in besides and not one.optional]
        vectors = [at for at in free if self.columns[at].kind == "vector"]
        return vectors or [at for at in free if self.columns[at].kind == "number"]

    def left_out(self, besides: Collection[int]) -> list[Notice]:
        """Warnings that name every column but those `besides`."""
        others = [column for at, column in enumerate(self.columns) if at not in besides]
        details = [
            f"Column {shown(column.name)} is left out: {column.why_unused}."
            for column in others
            if not column.optional
        ]
        if optional := [column.name for column in others if column.optional]:
            listed = show_some(optional)
            details.append(f"These are left out unless they are named in `columns`: {listed}.")
        return [Notice(code="column_left_out", detail=detail) for detail in details]

    def find(self, wanted: str | int, option: str) -> int:
        """The position of the whole column that `option` gives by its name or its position."""
        place = self.locate(wanted, option)
        if place.element is not None:
            raise self.unknown_column(wanted, f"`{option}`")
        return place.position

    def locate(self, wanted: str | int, option: str) -> Place:
        """The column or vector element that `option` gives by its name or its position."""
        if isinstance(wanted, str) and (place := self.named(wanted)):
            return place
        if str(wanted).isdecimal() and int(wanted) < len(self.columns):
            return Place(int(wanted))
        raise self.unknown_column(wanted, f"`{option}`")

    def named(self, name: str) -> Place | None:
        """Letter case and spaces matter only where they tell two columns apart."""
        if name in self._positions:
            return Place(self._positions[name])
        if len(alike := self._folded_positions.get(folded(name), [])) == 1:
            return Place(alike[0])
        if (element := _ELEMENT.fullmatch(name)) and (whole := self.named(element[1])):
            is_there = whole.position in self.vectors and int(element[2]) < self.width_at(whole)
            return Place(whole.position, int(element[2])) if is_there else None
        return None

    def name_at(self, place: Place) -> str:
        name = self.names[place.position]
        return name if place.element is None else f"{name}[{place.element}]"

    def width_at(self, place: Place) -> int:
        """How many numbers each row has there."""
        is_vector = place.element is None and place.position in self.vectors
        return int(self.vectors[place.position].shape[1]) if is_vector else 1

    def with_missing_values(self, spellings: Sequence[str] | None) -> Self:
        """The same table, in which these cells are gaps too."""
        if not spellings:
            return self
        merged = list(dict.fromkeys([*(self.reading.missing_values or ()), *spellings]))
        if len(merged) > MOST_MISSING_VALUES:
            raise Invalid(
                "invalid_option",
                f"With those of the table, `missing_values` are over {MOST_MISSING_VALUES}.",
            )
        return replace(self, reading=self.reading.model_copy(update={"missing_values": merged}))

    def values(self, position: int) -> Points:
        """A view of one numeric column."""
        return self.numbers[:, self.slots[position]]

    def with_values(self, words: Sequence[str] | None) -> Self:
        """The same table, in whose text these words are not gaps."""
        if not words:
            return self
        columns = [one.keeping(words) if one.kind == "text" else one for one in self.columns]
        return replace(self, columns=columns)

    def is_gap(self, cell: str, position: int) -> bool:
        """Whether a cell of that column stands for a missing value."""
        is_usual = not cell or cell.lower() in self.columns[position].gaps
        return is_usual or cell in (self.reading.missing_values or ())

    def cells(self, position: int) -> Iterator[str]:
        """A column as the user wrote it. Only that column is held while they are given out."""
        if position in self.texts:
            return _split_cells(self.texts[position])
        if position in self.sparse_positions:
            return spell_rows(self.vectors[position])
        if position in self.vectors:
            return map(_spell_vector, self.vectors[position])
        if position not in self.slots:
            return repeat("", self.rows)
        return map(spell_number, map(float, self.values(position).copy()))

    def cell(self, position: int, row: int) -> str:
        return next(islice(self.cells(position), row, None))

    def row_numbers(self) -> Indices:
        return np.arange(1, self.rows + 1, dtype=np.int32) if self.lines is None else self.lines

    def row_name(self, index: int) -> str:
        """A row as its owner would look for it."""
        for name, start, stop, *_ in self.form.get("files", ()):
            if index < stop - start:
                return f"row {start + index + 1} of {shown_path(name)}"
            index -= stop - start
        return f"row {index + 1 if self.lines is None else self.lines[index]}"

    def to_bundle(self) -> Bundle:
        """The stored form. Its document alone describes the table."""
        left_out = self.left_out(besides=set(self.default_columns()))
        document = {
            "rows": self.rows,
            "columns": self.names,
            "kinds": [column.kind for column in self.columns],
            "first_gaps": [column.first_gap for column in self.columns],
            "has_header": self.has_header,
            "notices": [notice.model_dump() for notice in self.notices],
            "warnings": [notice.model_dump() for notice in [*self.notices, *left_out]],
        }
        # The rest is stored only where it is set, so a plain table keeps its fingerprint.
        if reading := self.reading.model_dump(exclude_none=True):
            document["reading"] = reading
        if optional := [at for at, column in enumerate(self.columns) if column.optional]:
            document["optional"] = optional
        if faults := {column.name: column.fault for column in self.columns if column.fault}:
            document["faults"] = faults
        schema = {str(at): found for at, one in enumerate(self.columns) if (found := one.written)}
        if schema or self.texts:
            document["schema"] = schema
        if self.form:
            document["form"] = self.form
        if self.magnitude is not None and math.isfinite(self.magnitude):
            document["magnitude"] = self.magnitude
        sparse: dict[int, Sparse] = {at: self.vectors[at] for at in self.sparse_positions}
        if sparse:
            document["sparse"] = [
                {"position": at, "width": int(matrix.shape[1]), "stored_values": len(matrix.data)}
                for at, matrix in sparse.items()
            ]
        arrays: dict[str, NDArray[Any] | None] = {
            "numbers": self.numbers,
            "lines": self.lines,
            "weights": self.weights,
            "original": self.original,
            **{f"{_TEXT}{position}": text for position, text in self.texts.items()},
            **{f"{_VECTOR}{at}": one for at, one in self.vectors.items() if at not in sparse},
            **{f"{_NAMES}{position}": names for position, names in self.vector_names.items()},
        }
        for position, matrix in sparse.items():
            arrays |= sparse_arrays(matrix, f"{_SPARSE}{position}")
        return Bundle(document, {name: item for name, item in arrays.items() if item is not None})

    @classmethod
    def outline(cls, document: Document) -> Self:
        """A stored table without its rows, for questions about its columns."""
        optional, faults = set(document.get("optional", ())), document.get("faults", {})
        described = zip(document["columns"], document["kinds"], document["first_gaps"], strict=True)
        sparse = document.get("sparse", ())

        def written(position: int, kind: str) -> Document:
            if "schema" not in document:
                # Formats 1 and 2 did not keep a column's own words for a gap.
                return {"gaps": tuple(sorted(GAP_WORDS - {""}))} if kind in _WORDY_KINDS else {}
            fields = document["schema"].get(str(position), {})
            return {**fields, "gaps": tuple(fields.get("gaps", ()))}

        return cls(
            columns=[
                Column(name, kind, gap, at in optional, faults.get(name), **written(at, kind))
                for at, (name, kind, gap) in enumerate(described)
            ],
            numbers=np.empty((0, 0)),
            has_header=document["has_header"],
            notices=[Notice(**notice) for notice in document["notices"]],
            reading=FileOptions(**document.get("reading", {})),
            magnitude=document.get("magnitude"),
            form=document.get("form", {}),
            vectors={one["position"]: csr_array((0, one["width"])) for one in sparse},
            outlined_values=sum(one["stored_values"] for one in sparse),
        )

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        arrays, outline = bundle.arrays, cls.outline(bundle.document)
        sparse = {
            at: sparse_from_arrays(arrays, f"{_SPARSE}{at}", empty.shape[1])
            for at, empty in outline.vectors.items()
        }
        return replace(
            outline,
            numbers=arrays["numbers"],
            lines=arrays.get("lines"),
            texts=_by_position(arrays, _TEXT),
            weights=arrays.get("weights"),
            original=arrays.get("original"),
            vectors=_by_position(arrays, _VECTOR) | sparse,
            vector_names=_by_position(arrays, _NAMES),
            outlined_values=0,
        )

    def not_a_number(self, position: int) -> Invalid:
        column = self.columns[position]
        detail = f"Column {shown(column.name)} cannot be used: {column.why_unused}."
        return Invalid("not_a_number", detail)

    def unknown_column(self, wanted: str | int, subject: str) -> Invalid:
        known = show_some(self.names, limit=24)
        detail = (
            f"{subject}: there is no column {shown(wanted)}. The columns are {known}, "
            f"at positions 0 to {len(self.names) - 1}."
        )
        return Invalid("unknown_column", " ".join([detail, *self.doubts]))

    @cached_property
    def slots(self) -> dict[int, int]:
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
            positions.setdefault(folded(name), []).append(position)
        return positions


def spell_number(value: float) -> str:
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


@lru_cache(maxsize=16)
def _unnamed_columns(count: int) -> tuple[Column, ...]:
    return tuple(Column(default_name(at)) for at in range(count))


def _by_position(arrays: Arrays, prefix: str) -> dict[int, NDArray[Any]]:
    return {
        int(name.removeprefix(prefix)): array
        for name, array in arrays.items()
        if name.startswith(prefix)
    }


def _spell_vector(vector: Points) -> str:
    return "" if np.isnan(vector).all() else f"[{', '.join(map(str, vector))}]"


def _split_cells(text: NDArray[np.uint8]) -> Iterator[str]:
    rest = b""
    for start in range(0, len(text), _BLOCK_BYTES):
        block = rest + text[start : start + _BLOCK_BYTES].tobytes()
        *cells, rest = block.split(CELL_END.encode())
        yield from map(bytes.decode, cells)
