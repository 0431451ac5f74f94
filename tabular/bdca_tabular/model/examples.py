"""A cluster's most and least typical rows, with their cells."""

from collections.abc import Iterator
from itertools import compress
from typing import Any, Literal

import numpy as np

from bdca_solver.arrays import Sparse
from bdca_tabular.blocks import Positions
from bdca_tabular.columns.encoding import sentinels_of
from bdca_tabular.documents import Document
from bdca_tabular.model.labels import RowLabels
from bdca_tabular.schema.spelling import number_in
from bdca_tabular.table import EXACT_INTEGERS, Table

Order = Literal["nearest", "farthest"]

_BLOCK_ROWS = 1 << 20


def ranked_rows(assignment: RowLabels, cluster: int, order: Order, limit: int) -> Positions:
    """Of equally far rows, the earlier comes first."""
    best, sign = np.empty(0, np.intp), 1 if order == "nearest" else -1
    for start in range(0, len(assignment.labels), _BLOCK_ROWS):
        members = start + np.flatnonzero(assignment.labels[start : start + _BLOCK_ROWS] == cluster)
        best = np.append(best, members)
        best = best[(sign * assignment.distances[best]).argsort(kind="stable")[:limit]]
    return best


def cells_by_row(table: Table, rows: Positions) -> dict[int, Document]:
    """By each row's position, its cells by their columns' names."""
    rows = np.sort(rows)
    columns = zip(*(_cells(table, at, rows) for at in range(len(table.columns))), strict=True)
    cells = (dict(zip(table.names, row, strict=True)) for row in columns)
    return dict(zip(rows.tolist(), cells, strict=True))


def _cells(table: Table, position: int, rows: Positions) -> Iterator[Any]:
    """Numbers as numbers, and all else as it was written, so that `007` keeps its zeros."""
    kind = table.columns[position].kind
    if position in table.sparse_positions:
        matrix: Sparse = table.vectors[position]
        for row in (matrix[at : at + 1] for at in rows):
            names = table.element_names(position, row.indices.tolist())
            yield dict(zip(names, row.data.tolist(), strict=True))
    elif position in table.vectors:
        yield from table.vectors[position][rows].tolist()
    elif kind == "number" or (position in table.slots and position not in table.texts):
        values = table.values(position)[rows]
        for value in np.where(np.isin(values, sentinels_of(table)), np.nan, values).tolist():
            yield int(value) if value.is_integer() and abs(value) < EXACT_INTEGERS else value
    else:
        is_wanted = np.zeros(rows.max(initial=-1) + 1, bool)
        is_wanted[rows] = True
        for cell in compress(table.cells(position), is_wanted.tolist()):
            is_gap = table.is_gap(cell, position)
            yield None if is_gap else bool(number_in(cell)) if kind == "boolean" else cell
