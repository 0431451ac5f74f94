"""Parquet. Its columns carry their types, so numbers have no dialect."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from arro3.compute import can_cast_types, is_not_null
from arro3.compute import filter as keep
from arro3.core import Array, DataType, Field, RecordBatch
from arro3.io import read_parquet as open_parquet

from tabular.arrays import Floats
from tabular.errors import Invalid
from tabular.limits import Limits, check_shape, check_unpacked_size
from tabular.options import FileOptions
from tabular.readers.cells import Cells
from tabular.readers.columns import EXAMPLE_CHARACTERS, settle_kinds, unique_names
from tabular.readers.typed import spell
from tabular.table import Column, ColumnKind, Table

MAGIC = b"PAR1"

_BATCH_VALUES = 1 << 18
_LARGEST_EXACT_INTEGER = 2.0**53
_EXTENSION = "ARROW:extension:name"


@dataclass
class _Survey:
    """What a first pass finds. It keeps no values: a small file can hold billions."""

    rows: int
    filled: Counter[int]
    """By position, how many cells are not null."""
    numbers: Counter[int]
    """By position, how many strings or categories spell a number."""
    long_integers: set[int]

    def kind(self, position: int, field: Field) -> ColumnKind:
        if not self.filled[position]:
            return "empty"
        if _is_numeric(field.type):
            # pandas stores periods as integers of a type of its own.
            return "code" if _EXTENSION in field.metadata_str else "number"
        # Digits that were stored as strings are codes, but one slip turns numbers into strings.
        if self.numbers[position] == self.filled[position]:
            return "code"
        return "number" if 2 * self.numbers[position] >= self.filled[position] else "text"


def read_parquet(body: bytes | bytearray, options: FileOptions, limits: Limits) -> Table:
    schema = open_parquet(body).schema
    header = schema.names
    survey = _survey(_batches(body, len(header)), limits)
    columns = [
        Column(name, survey.kind(at, schema.field(at)))
        for at, name in enumerate(unique_names(header, len(header)))
    ]
    numeric = [at for at, column in enumerate(columns) if column.is_numeric]
    typed = {at for at in numeric if _is_numeric(schema.types[at])}
    spelled = set(range(len(header))) - typed | survey.long_integers

    numbers = np.empty((survey.rows, len(numeric)))
    texts = {position: bytearray() for position in spelled}
    start = 0
    for batch in _batches(body, len(header)):
        values = {position: _to_floats(batch.column(position)) for position in numeric}
        for slot, position in enumerate(numeric):
            numbers[start : start + batch.num_rows, slot] = values[position]
        for position in spelled:
            cells = _to_cells(batch.column(position))
            if columns[position].first_gap is None:
                gap = _first_gap(cells, values.get(position))
                columns[position] = replace(columns[position], first_gap=gap)
            texts[position] += Cells.of(cells).text
        check_unpacked_size(sum(map(len, texts.values())), limits)
        start += batch.num_rows

    stored = {position: np.frombuffer(text, np.uint8) for position, text in texts.items()}
    return Table(settle_kinds(columns, header, numbers), numbers, has_header=True, texts=stored)


def _batches(body: bytes | bytearray, width: int) -> Iterator[RecordBatch]:
    return iter(open_parquet(body, batch_size=max(64, _BATCH_VALUES // max(1, width))))


def _survey(batches: Iterator[RecordBatch], limits: Limits) -> _Survey:
    survey = _Survey(0, Counter(), Counter(), set())
    for batch in batches:
        survey.rows += batch.num_rows
        check_shape(survey.rows, batch.num_columns, limits)
        for position, column in enumerate(batch.columns):
            if not DataType.is_null(column.type):
                survey.filled[position] += len(column) - column.null_count
            if _may_spell_numbers(column.type):
                survey.numbers[position] += int(np.isfinite(_to_floats(column)).sum())
            exact = _is_numeric(column.type) and not DataType.is_floating(column.type)
            if exact and (np.abs(_to_floats(column)) >= _LARGEST_EXACT_INTEGER).any():
                survey.long_integers.add(position)
    if not survey.filled.total():
        raise Invalid("empty_data", "The Parquet file holds no values.")
    return survey


def _is_numeric(kind: DataType) -> bool:
    return DataType.is_integer(kind) or DataType.is_floating(kind) or DataType.is_decimal(kind)


def _may_spell_numbers(kind: DataType) -> bool:
    if DataType.is_dictionary(kind):
        return kind.value_type is not None and (
            _is_numeric(kind.value_type) or _may_spell_numbers(kind.value_type)
        )
    return kind in (DataType.string(), DataType.large_string(), DataType.string_view())


def _first_gap(cells: list[str], values: Floats | None) -> str | None:
    """Of a numeric column, the first cell without a value; of any other, the first with one."""
    gaps = filter(None, cells) if values is None else compress(cells, ~np.isfinite(values))
    return next((cell[:EXAMPLE_CHARACTERS] for cell in gaps), None)


def _to_floats(column: Array) -> Floats:
    if DataType.is_decimal(column.type) or DataType.is_dictionary(column.type):
        # A direct cast divides a decimal by a power of ten, and so rounds twice.
        column = column.cast(DataType.string())
    column = column.cast(DataType.float64())
    if not column.null_count:
        return column.to_numpy()
    values, valid = np.full(len(column), np.nan), is_not_null(column)
    values[valid.to_numpy()] = keep(column, valid).to_numpy()
    return values


def _to_cells(column: Array) -> list[str]:
    if can_cast_types(column.type, DataType.string()):
        column = column.cast(DataType.string())
    return [spell(cell) for cell in column.to_pylist()]
