"""Parquet. Its columns carry their types, so numbers need no parsing, and strings are text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from arro3.compute import can_cast_types, is_not_null
from arro3.compute import filter as keep
from arro3.core import Array, DataType, RecordBatch
from arro3.io import read_parquet as open_parquet

from jobs.data.arrays import Floats
from jobs.data.table import Column, Kind, Table
from jobs.errors import Invalid
from jobs.settings import Settings
from jobs.specs.data import FileOptions
from service.tables.cells import Cells
from service.tables.columns import EXAMPLE_CHARACTERS, settle_kinds, unique_names
from service.tables.limits import check_shape, check_unpacked_size
from service.tables.typed import spell

MAGIC = b"PAR1"

_BATCH_VALUES = 1 << 18
_LARGEST_EXACT_INTEGER = 2.0**53


@dataclass
class _Survey:
    """What a first pass finds. It keeps no values: a small file can hold billions."""

    rows: int
    filled: set[int]
    long_integers: set[int]


def read_parquet(body: bytes | bytearray, options: FileOptions, settings: Settings) -> Table:
    schema = open_parquet(body).schema
    header = schema.names
    survey = _survey(_batches(body, len(header)), settings)
    numeric = [at for at in sorted(survey.filled) if _is_numeric(schema.types[at])]
    spelled = set(range(len(header))) - set(numeric) | survey.long_integers

    numbers = np.empty((survey.rows, len(numeric)))
    texts = {position: bytearray() for position in spelled}
    examples = dict.fromkeys(spelled, "")
    start = 0
    for batch in _batches(body, len(header)):
        for slot, position in enumerate(numeric):
            numbers[start : start + batch.num_rows, slot] = _to_floats(batch.column(position))
        for position in spelled:
            cells = _to_cells(batch.column(position))
            examples[position] = examples[position] or next(filter(None, cells), "")
            texts[position] += Cells.of(cells).text
        check_unpacked_size(sum(map(len, texts.values())), settings)
        start += batch.num_rows

    columns = [Column(name) for name in unique_names(header, len(header))]
    for position in spelled - set(numeric):
        example = examples[position][:EXAMPLE_CHARACTERS]
        kind: Kind = "text" if position in survey.filled else "empty"
        columns[position] = Column(columns[position].name, kind, example)
    stored = {position: np.frombuffer(text, np.uint8) for position, text in texts.items()}
    return Table(settle_kinds(columns, header, numbers), numbers, has_header=True, texts=stored)


def _batches(body: bytes | bytearray, width: int) -> Iterator[RecordBatch]:
    return iter(open_parquet(body, batch_size=max(64, _BATCH_VALUES // max(1, width))))


def _survey(batches: Iterator[RecordBatch], settings: Settings) -> _Survey:
    survey = _Survey(0, set(), set())
    for batch in batches:
        survey.rows += batch.num_rows
        check_shape(survey.rows, batch.num_columns, settings)
        for position, column in enumerate(batch.columns):
            if column.null_count < len(column):
                survey.filled.add(position)
            exact = _is_numeric(column.type) and not DataType.is_floating(column.type)
            if exact and (np.abs(_to_floats(column)) >= _LARGEST_EXACT_INTEGER).any():
                survey.long_integers.add(position)
    if not survey.filled:
        raise Invalid("empty_data", "The Parquet file holds no values.")
    return survey


def _is_numeric(kind: DataType) -> bool:
    return DataType.is_integer(kind) or DataType.is_floating(kind) or DataType.is_decimal(kind)


def _to_floats(column: Array) -> Floats:
    if DataType.is_decimal(column.type):
        # A direct cast divides by a power of ten, and so rounds twice.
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
