"""Making a table from blocks of cells.

How a column is stored depends on all of its cells, but holding them until the end would take
several times the file's size. So the first block gives a plan, and blocks are stored by it as they
come. In the rare case that the whole file calls for another plan, it is read once more.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Notice
from bdca_tabular.limits import TableLimits, check_shape, check_sparse_shape, check_unpacked_size
from bdca_tabular.messages import Invalid
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells import arrow
from bdca_tabular.readers.cells.block import Block, Styles
from bdca_tabular.readers.cells.survey import EXAMPLE_CHARACTERS, Declared, Survey
from bdca_tabular.readers.cells.vectors import NO_VECTORS
from bdca_tabular.schema.column import unique_names
from bdca_tabular.schema.evidence import Evidence
from bdca_tabular.schema.inference import Schema, ragged
from bdca_tabular.schema.spelling import Style
from bdca_tabular.sparse_columns import SparseBuilder
from bdca_tabular.table import Table

NewBuilder = Callable[[], MatrixBuilder]


@dataclass(frozen=True)
class Source:
    """What a reader knows about a file's table."""

    blocks: Callable[[], Iterator[Block]]
    """Reads the rows, from the first one on each call."""
    width: int
    header: list[str] | None
    declared: Declared = field(default_factory=dict)
    delimiter: str | None = None
    is_packed: bool = False
    """Whether the file is compressed, so that its text has to be held to the limit on bytes."""


class RawTable(NamedTuple):
    """A table whose keys, row counters and booleans have yet to be recognised."""

    table: Table
    header: list[str] | None
    """The names as the file spells them."""

    def with_notices(self, notices: list[Notice]) -> "RawTable":
        """With these warnings ahead of its own."""
        return RawTable(replace(self.table, notices=[*notices, *self.table.notices]), self.header)


def assemble(
    source: Source,
    options: FileOptions,
    limits: TableLimits,
    new_builder: NewBuilder = MatrixBuilder,
) -> RawTable:
    check_shape(0, source.width, limits)
    names = unique_names(source.header or [""] * source.width)
    survey = Survey(names, source.declared)

    def infer() -> tuple[Schema, _Plan]:
        schema = Schema(survey.evidence(), options, source.delimiter)
        return schema, _Plan.of(schema, survey, has_header=bool(source.header))

    def keep(store: _Store, block: Block) -> None:
        check_shape(survey.rows, source.width, limits)
        if store.plan.sparse != survey.sparse:
            # The plan will be replaced, and until then it would fill these rows out.
            return
        lengths = [store.plan.vectors[at][0] for at in store.vectors]
        check_shape(survey.rows * len(lengths), max(lengths, default=0), limits)
        store.add(block)
        for at in store.sparse:
            stored = sum(builder.stored_values for builder in store.sparse.values())
            check_sparse_shape(survey.rows, store.plan.vectors[at][0], stored, limits)
        if source.is_packed:
            check_unpacked_size(sum(map(len, store.texts.values())), limits)

    store, first_rows = None, 0
    for block in source.blocks():
        survey.add(block)
        if store is None:
            schema, plan = infer()
            store, first_rows = _Store(plan, new_builder), survey.rows
        keep(store, block)
    if store is None:
        raise Invalid("empty_data", "The table has no rows.")
    if survey.rows > first_rows:
        schema, plan = infer()
    notices = list(schema.notices())
    if not store.plan.covers(plan):
        store = _Store(plan, new_builder)
        for block in source.blocks():
            keep(store, block)

    outline = Table(
        schema.columns,
        np.empty((0, 0)),
        has_header=bool(source.header),
        notices=notices,
        reading=FileOptions(decimal=options.decimal, missing_values=options.missing_values),
    )
    return RawTable(store.finish(outline, plan.texts), source.header)


def assemble_like(like: Table, blocks: Iterator[Block], new_builder: NewBuilder) -> Table:
    """Nothing is inferred: `like`, a table without rows, says how each column is stored."""
    columns = [replace(one, first_gap=None) if one.is_numeric else one for one in like.columns]
    commas = [columns[at].decimal == "," for at in like.slots]
    vectors = {at: (one.shape[1], one.dtype.type) for at, one in like.vectors.items()}
    plan = _Plan(list(like.slots), commas, like.numbers.dtype.type, vectors, set(like.texts), set())
    store = _Store(plan, new_builder)
    for block in blocks:
        store.add(block)
        for at, (length, _) in vectors.items():
            found = block.vectors.get(at, NO_VECTORS)
            if (are_odd := found.lengths != length).any() and not columns[at].fault:
                odd = int(are_odd.argmax())
                row = like.row_name(int(block.lines[found.rows[odd]]) - 1)
                fault = ragged(row, columns[at].name, int(found.lengths[odd]), length)
                columns[at] = replace(columns[at], fault=fault)
    return store.finish(replace(like, columns=columns), plan.texts)


@dataclass(frozen=True)
class _Plan:
    """How to store a table's columns. All columns are given by position."""

    numeric: list[int]
    commas: list[bool]
    """Which of the numeric columns have a decimal comma."""
    dtype: type[np.floating]
    vectors: dict[int, tuple[int, type[np.floating]]]
    """The length and the precision of each vector column."""
    texts: set[int]
    """The columns whose values would not spell their cells again."""
    sparse: set[int]

    @classmethod
    def of(cls, schema: Schema, survey: Survey, *, has_header: bool) -> Self:
        def precision(positions: list[int]) -> type[np.floating]:
            return np.float64 if survey.needs_double[positions].any() else np.float32

        columns = list(enumerate(zip(schema.columns, survey.evidence(), strict=True)))
        numeric = [at for at, (column, _) in columns if column.is_numeric]
        vectors = {
            at: (one.lists.usual_length, precision([at]))
            for at, (column, one) in columns
            if column.kind == "vector" and one.lists
        }
        texts = {
            at
            for at, (column, one) in columns
            if not column.is_numeric or _has_own_spelling(one, is_first=has_header and at == 0)
        }
        commas = [schema.marks.of(one) == "," for _, (column, one) in columns if column.is_numeric]
        return cls(
            numeric, commas, precision(numeric), vectors, texts - vectors.keys(), survey.sparse
        )

    def covers(self, other: Self) -> bool:
        return self.texts >= other.texts and replace(self, texts=other.texts) == other


class _Store:
    """The columns of the blocks so far, in the form that a plan gives them."""

    def __init__(self, plan: _Plan, new_builder: NewBuilder) -> None:
        self.plan = plan
        self.numbers = new_builder()
        self.vectors = {at: new_builder() for at in plan.vectors if at not in plan.sparse}
        self.sparse = {
            at: SparseBuilder(length, new_builder)
            for at, (length, _) in plan.vectors.items()
            if at in plan.sparse
        }
        self.texts = {position: bytearray() for position in plan.texts}
        self.first_gaps: dict[int, str] = {}
        """By position, the text of the first cell that gave no value."""
        self._rows = 0
        self._lines: list[Indices] = []
        """Empty for as long as the rows are numbered 1, 2, 3, …"""

    def add(self, block: Block) -> None:
        numeric, rows = self.plan.numeric, len(block.lines)
        values = block.values[numeric]
        _apply_marks(values, block.styles[numeric], np.array(self.plan.commas, bool))
        gaps = np.isnan(values)
        for slot in np.flatnonzero(gaps.any(axis=1)):
            if numeric[slot] not in self.first_gaps:
                cell = block.cell(numeric[slot], int(gaps[slot].argmax()))
                self.first_gaps[numeric[slot]] = cell[:EXAMPLE_CHARACTERS]
        # A value overflows only under a plan that will be replaced.
        with np.errstate(over="ignore"):
            self.numbers.append(values.T.astype(self.plan.dtype, order="C"))
            for position, (length, dtype) in self.plan.vectors.items():
                found = block.vectors.get(position, NO_VECTORS)
                if position in self.sparse:
                    self.sparse[position].append(found.sparse(rows, length, dtype))
                else:
                    matrix = found.matrix(rows, length)
                    self.vectors[position].append(matrix.astype(dtype, copy=False))
        for position, text in self.texts.items():
            text += arrow.stored_form(block.column(position))
        if self._lines or block.lines[-1] != self._rows + rows:
            self._lines = self._lines or [np.arange(1, self._rows + 1, dtype=np.int32)]
            self._lines.append(block.lines)
        self._rows += rows

    def finish(self, outline: Table, texts: set[int]) -> Table:
        """The table with its rows, and with the text of these columns."""
        columns, vectors = list(outline.columns), self.vectors | self.sparse
        for at, cell in self.first_gaps.items():
            columns[at] = replace(columns[at], first_gap=cell)
        return replace(
            outline,
            columns=columns,
            numbers=self.numbers.finish(),
            lines=np.concatenate(self._lines) if self._lines else None,
            texts={at: np.frombuffer(self.texts[at], np.uint8) for at in sorted(texts)},
            vectors={at: builder.finish() for at, builder in vectors.items()},
            magnitude=max([self.numbers.magnitude, *(one.magnitude for one in vectors.values())]),
        )


def _has_own_spelling(numbers: Evidence, *, is_first: bool) -> bool:
    """Any column may be a key, whose spelling matters. Fractions rarely are, unless first."""
    counts = numbers.counts
    is_unusual = numbers.numbers > counts[Style.PLAIN] and (is_first or not numbers.marked)
    has_words = any(counts[Style.SLIP :]) or any(numbers.found("unit") + numbers.found("footnote"))
    return is_unusual or has_words or numbers.declared.kind is not None


def _apply_marks(values: Floats, styles: Styles, commas: Flags) -> None:
    """Correct values of shape (columns, rows), each of which was read without knowing the mark."""
    foreign = np.where(commas, Style.POINT, Style.COMMA).astype(np.uint8)
    values[styles == foreign[:, None]] = np.nan
    grouping = np.where(commas, Style.EITHER_POINT, Style.EITHER_COMMA).astype(np.uint8)
    grouped = styles == grouping[:, None]
    values[grouped] = np.rint(values[grouped] * 1000)
