"""A labelled table as Arrow record batches, from which each format is written."""

from collections.abc import Collection, Iterator
from itertools import count, islice

import numpy as np
import pyarrow as pa

from bdca_tabular.arrays import Reals
from bdca_tabular.model import DROPPED, Assignment
from bdca_tabular.table import Table

EXACT_INTEGERS = 2.0**53
"""A double holds every whole number that is smaller than this."""

_FEWEST_ROWS = 256
_MOST_ROWS = 1 << 16


def labelled_batches(
    table: Table, assignment: Assignment, as_text: Collection[int], batch_values: int
) -> Iterator[pa.RecordBatch]:
    """Batches of about `batch_values` values, with null at each gap and for each dropped row.

    The columns at the positions `as_text` are given as they were written. Of the other numeric
    columns, those that hold only whole numbers are integers.
    """
    width = len(table.columns) + sum(vector.shape[1] for vector in table.vectors.values())
    step = min(max(batch_values // width, _FEWEST_ROWS), _MOST_ROWS)
    blocks = [slice(start, start + step) for start in range(0, table.rows, step)]
    columns = [_column(table, at, at in as_text, blocks) for at in range(len(table.columns))]
    names = [*table.names, *(_free_name(name, table.names) for name in ("cluster", "distance"))]
    for rows in blocks:
        labels = assignment.labels[rows]
        added = [
            pa.array(values, mask=labels == DROPPED)
            for values in (labels, assignment.distances[rows])
        ]
        yield pa.record_batch([*map(next, columns), *added], names)


def _column(table: Table, position: int, as_text: bool, blocks: list[slice]) -> Iterator[pa.Array]:
    if position in table.vectors:
        return (_lists(_in_own_precision(table, table.vectors[position][rows])) for rows in blocks)
    if as_text:
        cells, step = table.cells(position), blocks[0].stop
        return (
            pa.array([cell or None for cell in islice(cells, step)], pa.string()) for _ in blocks
        )
    if not table.columns[position].is_numeric:
        return (pa.nulls(len(table.numbers[rows]), pa.string()) for rows in blocks)
    values = table.values(position)
    arrays = (pa.array(_in_own_precision(table, values[rows]), from_pandas=True) for rows in blocks)
    if all(_are_whole(values[rows]) for rows in blocks):
        return (array.cast(pa.int64(), safe=False) for array in arrays)
    return arrays


def _in_own_precision(table: Table, values: Reals) -> Reals:
    """Numbers that were read from text are held in single precision only to save room."""
    return values if table.lines is None else values.astype(np.float64)


def _lists(vectors: Reals) -> pa.Array:
    rows, length = vectors.shape
    gaps = np.isnan(vectors).all(axis=1)
    offsets = np.zeros(rows + 1, np.int32)
    np.cumsum(np.where(gaps, 0, length), out=offsets[1:])
    return pa.ListArray.from_arrays(offsets, vectors[~gaps].reshape(-1), mask=pa.array(gaps))


def _are_whole(values: Reals) -> bool:
    is_whole = (values == np.rint(values)) & (np.abs(values) < EXACT_INTEGERS)
    return bool((is_whole | np.isnan(values)).all())


def _free_name(name: str, taken: Collection[str]) -> str:
    """`cluster.1` where the table has a `cluster` of its own, such as last month's."""
    names = (f"{name}.{repeat}" if repeat else name for repeat in count())
    return next(each for each in names if each not in taken)
