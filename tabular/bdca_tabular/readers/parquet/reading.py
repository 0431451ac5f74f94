"""Parquet, read a batch of rows at a time, so that a file may be far larger than the memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from bdca_solver.arrays import Indices
from bdca_tabular.documents import Notice
from bdca_tabular.limits import TableLimits, check_shape
from bdca_tabular.messages import Invalid, show_some
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells import arrow
from bdca_tabular.readers.cells.assembly import (
    NewBuilder,
    RawTable,
    Source,
    assemble,
    assemble_like,
)
from bdca_tabular.readers.cells.block import Block, parse_block
from bdca_tabular.readers.cells.vectors import Vectors
from bdca_tabular.readers.parquet.declarations import declarations, element_names
from bdca_tabular.readers.parquet.decoding import decoded, is_number, is_vector, spelled
from bdca_tabular.readers.parquet.opening import (
    blaming_the_file,
    open_parquet,
    plain_schema,
    wide_integers,
)
from bdca_tabular.readers.parquet.spark_vectors import is_spark_vector, spark_values, spark_vectors
from bdca_tabular.schema.column import Declaration, Place
from bdca_tabular.schema.spelling import Style
from bdca_tabular.sparse_columns import pack_names
from bdca_tabular.table import EXACT_INTEGERS, Table

_BATCH_VALUES = 1 << 20
_BATCH_BYTES = 1 << 24


def read_parquet(
    file: IO[bytes], options: FileOptions, limits: TableLimits, new_builder: NewBuilder
) -> RawTable:
    with blaming_the_file():
        parquet = open_parquet(file)
        fields = list(plain_schema(parquet))
        check_shape(parquet.metadata.num_rows, len(fields), limits)
        declared = declarations(parquet)
    if not fields:
        raise Invalid("empty_data", "The Parquet file holds no values.")
    batches = partial(plain_batches, parquet)
    table, header = read_batches(batches, fields, declared, options, limits, new_builder)
    return RawTable(_with_element_names(table, parquet, parquet.schema_arrow.names), header)


def read_batches(
    batches: Callable[[], Iterator[pa.RecordBatch]],
    fields: Sequence[pa.Field],
    declared: Sequence[Declaration],
    options: FileOptions,
    limits: TableLimits,
    new_builder: NewBuilder,
    like: Table | None = None,
) -> RawTable:
    """With a table that the columns are `like`, they are read by its schema."""
    names = [field.name for field in fields]
    label_columns = {at for at, declaration in enumerate(declared) if declaration.kind == "label"}
    garbled: dict[str, None] = {}

    def decode(column: pa.Array, field: pa.Field) -> pa.Array:
        if is_spark_vector(column.type):
            return spark_values(column)
        return decoded(column, field.type, partial(garbled.setdefault, field.name))

    def blocks() -> Iterator[Block]:
        line = 1
        for batch in batches():
            with blaming_the_file():
                columns = [decode(*pair) for pair in zip(batch.columns, fields, strict=True)]
                vectors = {
                    at: spark_vectors(column, names[at], line, limits)
                    for at, column in enumerate(batch.columns)
                    if is_spark_vector(column.type) and at not in label_columns
                }
            lines = np.arange(line, line + len(batch), dtype=np.int32)
            line += len(lines)
            yield _block(columns, vectors, lines, label_columns, options.missing_values)

    if like is None:
        source = Source(blocks, len(names), names, dict(enumerate(declared)), is_packed=True)
        table = assemble(source, options, limits, new_builder)
    else:
        table = RawTable(assemble_like(like, blocks(), new_builder), names)
    if not garbled:
        return table
    detail = f"Some text in {show_some(garbled)} is not UTF-8. Each stray byte was read as \ufffd."
    return table.with_notices([Notice(code="text_garbled", detail=detail)])


def plain_batches(
    parquet: pq.ParquetFile, names: list[str] | None = None, groups: list[int] | None = None
) -> Iterator[pa.RecordBatch]:
    """Some columns of some row groups, or all, in the types of `plain_schema`."""
    with blaming_the_file():
        wide = {parquet.schema_arrow.names[at]: kind for at, kind in wide_integers(parquet).items()}
        for batch in parquet.iter_batches(_batch_rows(parquet), groups, names, use_threads=False):
            batch.validate()
            # Arrow takes a dot in a name for a path into a struct, and so may give more columns.
            batch = batch if names is None else batch.select(names)
            for at, name in enumerate(batch.schema.names if wide else ()):
                if name in wide:
                    batch = batch.set_column(at, name, decoded(batch[at], wide[name], lambda: None))
            if len(batch):
                yield batch


def _with_element_names(table: Table, parquet: pq.ParquetFile, names: list[str]) -> Table:
    found = {
        at: pack_names(given)
        for at in table.sparse_positions
        if (given := element_names(parquet, names[at], table.width_at(Place(at))))
    }
    return replace(table, vector_names=found)


def _batch_rows(parquet: pq.ParquetFile) -> int:
    """How many rows make a batch, going by the first row group."""
    if not parquet.num_row_groups:
        return 1
    group = parquet.metadata.row_group(0)
    values = sum(group.column(at).num_values for at in range(group.num_columns))
    batches = max(values / _BATCH_VALUES, group.total_byte_size / _BATCH_BYTES, 1e-9)
    return int(np.clip(group.num_rows / batches, 64, _BATCH_VALUES))


def _block(
    columns: list[pa.Array],
    spark: dict[int, Vectors],
    lines: Indices,
    label_columns: set[int],
    missing_values: list[str] | None,
) -> Block:
    """Numbers and vectors are taken as they are. All else is read as text is."""
    values = np.full((len(columns), len(lines)), np.nan)
    styles = np.full(values.shape, Style.PLAIN, np.uint8)
    vectors, labels, signs, texts = {}, {}, set(), {}
    for at, column in enumerate(columns):
        if is_number(column.type):
            values[at] = arrow.to_floats(column)
            if pa.types.is_integer(column.type):
                styles[at, np.abs(values[at]) >= EXACT_INTEGERS] = Style.UNMARKED
        elif is_vector(column.type) and at in label_columns:
            # A list of labels is no point in space, however many rows share its length.
            labels[at] = arrow.to_mask(column.is_valid())
        elif is_vector(column.type):
            vectors[at] = spark.get(at) or _vectors(column)
        else:
            # A decimal goes through its digits, since a cast divides and so rounds twice.
            texts[at] = arrow.without_nulls(column.cast(pa.string()))
    gaps = ~np.isfinite(values)
    values[gaps], styles[gaps] = np.nan, Style.EMPTY
    for at, found in vectors.items():
        styles[at, found.rows] = Style.VECTOR
    for at, are_there in labels.items():
        styles[at, are_there] = Style.TEXT
    if written := list(texts):
        typed = np.repeat([pa.types.is_decimal(columns[at].type) for at in written], len(lines))
        parsed = parse_block(pa.concat_arrays(texts.values()), lines, missing_values, typed)
        values[written], styles[written] = parsed.values, parsed.styles
        vectors |= {written[slot]: found for slot, found in parsed.vectors.items()}
        signs = {(written[slot], unit) for slot, unit in parsed.signs}

    def text(at: int, rows: slice) -> pa.Array:
        if at in texts:
            return texts[at][rows]
        if is_vector(columns[at].type):
            return spelled(columns[at][rows])
        return arrow.without_nulls(columns[at][rows].cast(pa.string()))

    return Block(lines, values, styles, text, vectors, signs)


def _vectors(lists: pa.Array) -> Vectors:
    rows = np.flatnonzero(arrow.to_mask(lists.is_valid())).astype(np.int32)
    lengths = arrow.to_numpy(pc.list_value_length(lists).drop_null()).astype(np.int32)
    items = lists.flatten()
    if items.type == pa.float32() and not items.null_count:
        return Vectors(rows, lengths, arrow.to_numpy(items))
    items = items.cast(pa.string()) if pa.types.is_decimal(items.type) else items
    return Vectors(rows, lengths, arrow.to_floats(items))
