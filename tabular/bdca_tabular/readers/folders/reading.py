"""A table from stretches of several files. A file that nobody has read yet belongs in a child."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from bdca_tabular.blocks import MatrixBuilder, blocks
from bdca_tabular.limits import TableLimits
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells import arrow
from bdca_tabular.readers.cells.assembly import NewBuilder, RawTable
from bdca_tabular.readers.folders.files import naming
from bdca_tabular.readers.folders.layout import Layout
from bdca_tabular.readers.folders.stretches import Stretch, batches_of, npy_blocks
from bdca_tabular.readers.parquet.reading import read_batches
from bdca_tabular.readers.parquet.spark_vectors import as_lists, is_spark_vector
from bdca_tabular.schema.column import Column, unique_names
from bdca_tabular.table import Table

_WIDENED_ROWS = 1024


def read_stretches(
    stretches: Sequence[Stretch],
    new_builder: NewBuilder,
    *,
    layout: Layout,
    options: FileOptions,
    limits: TableLimits,
    is_dense: bool = False,
    like: Table | None = None,
    wanted: Sequence[int] | None = None,
) -> RawTable:
    """The `wanted` columns, or all. With a table that they are `like`, nothing is inferred.

    If the table `is_dense`, Spark's sparse vectors are filled out. An NPY file comes whole.
    """
    if layout.format == "npy":
        return _read_npy(stretches, layout, new_builder)
    wanted = range(len(layout.schema)) if wanted is None else wanted
    fields = [layout.schema.field(at) for at in wanted]
    widens = is_dense and any(is_spark_vector(field.type) for field in fields)

    def batches() -> Iterator[pa.RecordBatch]:
        for stretch in stretches:
            found = batches_of(stretch, layout, wanted)
            yield from _widened(found, stretch, limits) if widens else found

    if like is not None and not (like.texts or like.vectors):
        return RawTable(_read_numbers(batches(), like, new_builder()), None)
    declared = [layout.declared[at] for at in wanted]
    return read_batches(batches, fields, declared, options, limits, new_builder, like)


def _read_numbers(batches: Iterator[pa.RecordBatch], like: Table, builder: MatrixBuilder) -> Table:
    """Columns that are stored as numbers have nothing to parse, and most rounds read only those."""
    for batch in batches:
        columns = np.empty((batch.num_columns, len(batch)), like.numbers.dtype)
        for at, column in enumerate(batch.columns):
            columns[at] = arrow.to_floats(column) if column.null_count else arrow.to_numpy(column)
        for _, block in blocks(columns.T):
            builder.append(block)
    return replace(like, numbers=builder.finish(), magnitude=builder.magnitude)


def _read_npy(stretches: Sequence[Stretch], layout: Layout, new_builder: NewBuilder) -> RawTable:
    builder = new_builder()
    for stretch in stretches:
        for block in npy_blocks(stretch, layout):
            builder.append(block)
    table = replace(Table.of_numbers(builder.finish()), magnitude=builder.magnitude)
    if not layout.has_header:
        return RawTable(table, None)
    columns = [Column(name) for name in unique_names(layout.schema.names)]
    return RawTable(replace(table, columns=columns, has_header=True), layout.schema.names)


def _widened(
    batches: Iterator[pa.RecordBatch], stretch: Stretch, limits: TableLimits
) -> Iterator[pa.RecordBatch]:
    line = stretch.start + 1
    for batch in batches:
        for start in range(0, len(batch), _WIDENED_ROWS):
            some = batch[start : start + _WIDENED_ROWS]
            with naming(stretch.file):
                columns = [
                    as_lists(column, name, line, limits) if is_spark_vector(column.type) else column
                    for name, column in zip(some.schema.names, some.columns, strict=True)
                ]
            line += len(some)
            yield pa.record_batch(columns, some.schema.names)
