"""The files that carry labels: the whole table, or the labels beside one key."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from bdca_solver.arrays import Floats, Indices
from bdca_tabular.model import DROPPED, RowLabels
from bdca_tabular.readers.cells import arrow
from bdca_tabular.schema.column import unique_names
from bdca_tabular.table import Table
from bdca_tabular.writers.cells import TableFormat, cells_of, returned_columns
from bdca_tabular.writers.csv import write_csv
from bdca_tabular.writers.output import Cells, Written
from bdca_tabular.writers.parquet import write_parquet
from bdca_tabular.writers.stored import batch_rows, with_nulls
from bdca_tabular.writers.xlsx import require_room, write_xlsx

Keys = tuple[Table, int] | Indices | range
"""A table with the position of its keys, or else each row's number."""

_WRITERS = {"csv": write_csv, "parquet": write_parquet, "xlsx": write_xlsx}


def write_table(
    table: Table, assignment: RowLabels, format: TableFormat, file: Cells | None = None
) -> Written:
    """This blocks, since it may pass over the table's text, and so does asking for a piece.

    The cells of a linked table are those of its `file`.
    """
    added = ["cluster", "distance", *_further_columns(assignment)]
    if format == "xlsx":
        require_room(table.rows, len(table.columns) + len(added))
    # The table may have a `cluster` of its own, such as last month's.
    names = unique_names([*table.names, *added])[-len(added) :]
    has_cells = bool(returned_columns(table, format))
    cells = cells_of(table, format, None, file) if has_cells else _row_numbers(table.row_numbers())
    return _WRITERS[format](_labelled(cells, names, assignment))


def write_labels(
    keys: Keys, assignment: RowLabels, format: TableFormat, file: Cells | None = None
) -> Written:
    """The columns `label` and `distance`, after the keys. This blocks as `write_table` does."""
    if format == "xlsx":
        require_room(len(assignment.labels), 3)
    if isinstance(keys, tuple):
        cells = cells_of(keys[0], format, keys[1], file)
    else:
        cells = _row_numbers(keys)
    taken = cells.schema.names
    names = [f"cluster_{name}" if name in taken else name for name in ("label", "distance")]
    names = unique_names([*taken, *names, *_further_columns(assignment)])[len(taken) :]
    distances = _with_points if format == "csv" else arrow.from_numpy
    return _WRITERS[format](_labelled(cells, names, assignment, distances))


def _further_columns(assignment: RowLabels) -> list[str]:
    further = {"cluster_name": assignment.cluster_names, "outlier": assignment.outliers}
    return [name for name, values in further.items() if values is not None]


def _labelled(
    cells: Cells,
    names: list[str],
    assignment: RowLabels,
    distances: Callable[[Floats], pa.Array] = arrow.from_numpy,
) -> Cells:
    """With the columns `names`, which are null for a dropped row."""
    width = len(cells.schema)

    def added(rows: slice) -> list[pa.Array]:
        labels = assignment.labels[rows]
        columns = [arrow.from_numpy(labels), distances(assignment.distances[rows])]
        if assignment.cluster_names is not None:
            columns.append(arrow.from_strings(name or "" for name in assignment.names(rows)))
        if assignment.outliers is not None:
            columns.append(arrow.from_numpy(assignment.outliers[rows]))
        return [with_nulls(column, labels == DROPPED) for column in columns]

    def batches(wanted: Sequence[int]) -> Iterator[list[pa.Array]]:
        own, start = [at for at in wanted if at < width], 0
        for columns in cells.batches(own or [0]):
            more = added(slice(start, start := start + len(columns[0])))
            yield columns[: len(own)] + [more[at - width] for at in wanted[len(own) :]]

    schema = cells.schema
    for name, column in zip(names, added(slice(1)), strict=True):
        schema = schema.append(pa.field(name, column.type))
    return Cells(schema, batches)


def _row_numbers(numbers: Indices | range) -> Cells:
    step = batch_rows(3)

    def batches(_: Sequence[int]) -> Iterator[list[pa.Array]]:
        for start in range(0, len(numbers), step):
            some: Any = numbers[start : start + step]
            some = np.arange(some.start, some.stop) if isinstance(some, range) else some
            yield [arrow.from_numpy(some.astype(np.int64))]

    return Cells(pa.schema([("row", pa.int64())]), batches)


def _with_points(values: Floats) -> pa.Array:
    """As in JSON: `1.0`, where Arrow would write `1`."""
    listed = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return arrow.from_strings(listed[1:-1].decode().split(","))
