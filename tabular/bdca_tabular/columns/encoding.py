"""The chosen columns of a table as one matrix, whose rows are made when they are asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Flags, Floats, Points, Sparse
from bdca_tabular.blocks import Positions, magnitude
from bdca_tabular.columns.categories import category_key
from bdca_tabular.columns.dates import days_before
from bdca_tabular.columns.inputs import Input
from bdca_tabular.messages import Invalid, counted, shown
from bdca_tabular.schema.column import GAP_WORDS, Place
from bdca_tabular.schema.spelling import number_in
from bdca_tabular.table import Table, spell_number

_UNSEEN, _GAP = -2, -1
"""The codes of cells that are no category. They index the last two rows of a one-hot table."""
_HARMLESS_MAGNITUDE = 1e50
"""No check tells values below this apart, so a bound serves as well as the true magnitude."""


@dataclass(frozen=True, eq=False)
class _Part:
    """Some adjacent columns of the encoded matrix."""

    source: Points | Sparse
    """An array of the table, or for categories a matrix with one row for each."""
    columns: slice | Positions
    """Which columns of `source` are taken."""
    codes: NDArray[np.int8] | None = None
    """For categories: which row of `source` each of the table's rows takes."""
    is_encoded: bool = False
    """Whether its numbers stand for other cells, such as dates, so that none is a sentinel."""

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.source, np.ndarray)

    def __getitem__(self, rows: slice | Positions) -> Points | Sparse:
        if self.codes is not None:
            return self.source[self.codes[rows]]
        if isinstance(rows, slice) or isinstance(self.columns, slice):
            return self.source[rows, self.columns]
        return self.source[np.ix_(rows, self.columns)]


@dataclass(frozen=True, eq=False)
class Encoded:
    """A `Matrix` in the input's units, which is not finite at a gap until it is `filled`."""

    table: Table
    inputs: Sequence[Input]
    places: Sequence[Place]
    """Where each input is in the table."""
    parts: Sequence[_Part]
    rows: Positions | None = None
    """The table's rows that the matrix has. None for all."""
    fill: Floats | None = None
    """What a gap in each column becomes."""
    divisors: Floats | None = None
    """What each column is divided by, to be in a model's unit."""
    is_widened: bool = False
    """Whether it gives each block of a sparse column as an array. Only for few columns."""

    @classmethod
    def of(cls, table: Table, inputs: Sequence[Input], places: Sequence[Place]) -> Self:
        """No numbers are copied. Only columns of text are read here."""
        parts = []
        pairs = zip(inputs, places, strict=True)
        # Columns that are stored in one array are taken from it in one step.
        for is_stored, run in groupby(pairs, lambda pair: _is_in_numbers(table, *pair)):
            if is_stored:
                slots = [table.slots[place.position] for _, place in run]
                parts.append(_Part(table.numbers, _as_index(slots)))
            else:
                parts += [_own_part(table, *pair) for pair in run]
        return cls(table, inputs, places, parts)

    @classmethod
    def of_numbers(cls, table: Table, inputs: Sequence[Input]) -> Self:
        """A table of nothing but numbers, with an input for each column."""
        return cls(table, inputs, _first_places(len(inputs)), [_Part(table.numbers, slice(None))])

    @cached_property
    def shape(self) -> tuple[int, int]:
        count = self.table.rows if self.rows is None else len(self.rows)
        return count, sum(part[:0].shape[1] for part in self.parts)

    @property
    def is_sparse(self) -> bool:
        """Whether its blocks are CSR. They are arrays for a model that uses other columns too."""
        return len(self.parts) == 1 and self.parts[0].is_sparse and not self.is_widened

    @cached_property
    def size(self) -> int:
        if not self.is_sparse:
            return self.shape[0] * self.shape[1]
        source: Sparse = self.parts[0].source
        return int(source.size if self.rows is None else np.diff(source.indptr)[self.rows].sum())

    @property
    def is_single(self) -> bool:
        """Whether all its columns are stored in single precision."""
        return all(part.source.dtype == np.float32 for part in self.parts)

    def __getitem__(self, rows: slice | Positions, /) -> Points | Sparse:
        """These rows, perhaps as a read-only view of the table."""
        rows = rows if self.rows is None else self.rows[rows]
        if self.is_sparse:
            # SciPy copies the rows that it is asked for.
            matrix: Sparse = self.parts[0][rows]
            matrix.data = self._with_gaps(self.parts[0], matrix.data)
            return matrix
        pieces = [self._with_gaps(part, _as_array(part[rows])) for part in self.parts]
        block = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        if self.divisors is not None:
            block = np.divide(block, self.divisors)
        if self.fill is not None:
            block = np.where(np.isfinite(block), block, self.fill)
        return np.require(block, requirements=["C", "A"])

    def beside(self, other: Self) -> Self:
        """This matrix with the columns of another appended. Neither may be `filled`."""
        return replace(
            self,
            inputs=[*self.inputs, *other.inputs],
            places=[*self.places, *other.places],
            parts=[*self.parts, *other.parts],
        )

    def holding(self, rows: Points) -> Self:
        """The same columns with other rows, which are encoded already."""
        return replace(
            self, parts=[_Part(rows, slice(None), is_encoded=True)], rows=np.arange(len(rows))
        )

    def keeping(self, kept: Flags) -> Self:
        return replace(self, rows=np.flatnonzero(kept))

    def filled(self, fill: Floats | None) -> Self:
        return replace(self, fill=fill)

    def divided(self, divisors: Floats) -> Self:
        return replace(self, divisors=divisors)

    def widened(self) -> Self:
        return replace(self, is_widened=True)

    def picking(self, columns: Positions) -> Self:
        """A few columns of a sparse matrix, as plain numbers."""
        names, position = self.inputs[0].encoded_names, self.places[0].position
        return replace(
            self.widened(),
            inputs=[Input(name=names[at]) for at in columns.tolist()],
            places=[Place(position, at) for at in columns.tolist()],
            parts=[_Part(self.parts[0].source[:, columns], slice(None))],
        )

    def row_name(self, index: int) -> str:
        return self.table.row_name(index if self.rows is None else int(self.rows[index]))

    def stored(self) -> Points | Sparse | None:
        """The table's own array, if that is this matrix. It must be known to have no gaps."""
        part = self.parts[0]
        is_whole = len(self.parts) == 1 and part.source.shape == self.shape
        is_plain = part.codes is None and isinstance(part.columns, slice) and self.fill is None
        if not (is_whole and is_plain):
            return None
        return part.source if part.is_sparse else np.require(part.source, requirements=["C", "A"])

    @cached_property
    def magnitude(self) -> float:
        """A bound on the absolute values, which is infinite if there is a gap."""
        known = self.table.magnitude
        if known is None or known > _HARMLESS_MAGNITUDE or len(self._sentinels):
            return magnitude(self)
        stored = [self.table.numbers, *self.table.vectors.values()]
        covered = all(any(part.source is array for array in stored) for part in self.parts)
        return known if covered else magnitude(self)

    def unseen_rows(self) -> Iterable[tuple[Place, Positions]]:
        """For each column of categories, the table's rows whose value is none of them."""
        codes = (part.codes for part in self.parts if part.codes is not None)
        places = (at for at, one in zip(self.places, self.inputs, strict=True) if one.categories)
        for code, place in zip(codes, places, strict=False):
            if len(rows := np.flatnonzero(code == _UNSEEN)):
                yield place, rows

    def _with_gaps(self, part: _Part, piece: Points) -> Points:
        """Some rows of a part, with NaN for each number that `missing_values` lists."""
        if part.codes is not None or part.is_encoded or not len(self._sentinels):
            return piece
        if self.is_sparse and 0 in self._sentinels:
            raise Invalid("invalid_option", "`missing_values` cannot list 0 for sparse data.")
        with np.errstate(over="ignore"):
            sentinels = self._sentinels.astype(piece.dtype)
        return np.where(np.isin(piece, sentinels), np.nan, piece)

    @cached_property
    def _sentinels(self) -> Floats:
        return sentinels_of(self.table)


def sentinels_of(table: Table) -> Floats:
    """The numbers among `missing_values`, such as -9999."""
    spellings = table.reading.missing_values or ()
    # `true` would otherwise match every 1.
    numbers = np.array([number_in(cell) for cell in spellings if not cell.isalpha()])
    # A column of float32 is widened where it is stored beside one of float64.
    with np.errstate(over="ignore"):
        numbers = np.append(numbers, numbers.astype(np.float32))
    return np.asarray(numbers[np.isfinite(numbers)])


@lru_cache(maxsize=16)
def _first_places(count: int) -> tuple[Place, ...]:
    return tuple(map(Place, range(count)))


def _as_array(piece: Points | Sparse) -> Points:
    return piece if isinstance(piece, np.ndarray) else np.asarray(piece.toarray())


def _is_in_numbers(table: Table, column: Input, place: Place) -> bool:
    return column.encoding in ("number", "boolean", "date") and place.position in table.slots


def _as_index(slots: list[int]) -> slice | Positions:
    run = range(slots[0], slots[0] + len(slots))
    return slice(run.start, run.stop) if slots == list(run) else np.array(slots)


def _own_part(table: Table, column: Input, place: Place) -> _Part:
    """A column that is not taken from `Table.numbers`."""
    if fault := table.columns[place.position].fault:
        raise Invalid("ragged_row", fault)
    kind, everything = table.columns[place.position].kind, slice(None)
    if kind == "empty" and not column.categories:
        gaps = np.broadcast_to(np.float32(np.nan), (table.rows, column.width))
        return _Part(gaps, everything)
    if column.categories:
        return _one_hot(table, place.position, column.categories)
    if (width := table.width_at(place)) != column.width:
        raise Invalid(
            "wrong_columns",
            f"Column {shown(table.name_at(place))} holds {counted(width, 'value')} in each row, "
            f"but the model's {shown(column.name)} has {column.width:,}.",
        )
    if kind == "vector":
        at, vector = place.element, table.vectors[place.position]
        if at is not None and not isinstance(vector, np.ndarray):
            return _Part(vector[:, at : at + 1], everything)
        return _Part(vector, everything if at is None else slice(at, at + 1))
    if place.position in table.slots:
        return _Part(table.values(place.position)[:, None], everything)
    if column.encoding == "date":
        return _Part(
            days_before(table, place.position, column)[:, None], everything, is_encoded=True
        )
    dtype = np.float32 if kind == "boolean" else np.float64
    numbers: NDArray[Any] = np.fromiter(
        map(number_in, table.cells(place.position)), dtype, table.rows
    )
    return _Part(numbers[:, None], everything, is_encoded=kind == "boolean")


def _one_hot(table: Table, position: int, categories: list[str]) -> _Part:
    exact = {value: code for code, value in enumerate(categories)}
    alike = {category_key(value): code for value, code in exact.items()}
    if position not in table.texts:
        # Only the values of fractions are stored, so the category `2.50` comes back as `2.5`.
        exact |= {spell_number(number_in(value)): code for value, code in exact.items()}
        exact.pop("", None)

    @lru_cache(maxsize=4096)
    def code_of(cell: str) -> int:
        if cell in exact:
            return exact[cell]
        if cell in (table.reading.missing_values or ()):
            return _GAP
        # A word for a gap is one unless it is among the categories, whatever this file suggests.
        return alike.get(category_key(cell), _GAP if cell.lower() in GAP_WORDS else _UNSEEN)

    codes = map(code_of, table.cells(position))
    source = np.eye(len(categories) + 2, len(categories), dtype=np.float32)
    source[_GAP] = np.nan
    return _Part(source, slice(None), np.fromiter(codes, np.int8, table.rows))
