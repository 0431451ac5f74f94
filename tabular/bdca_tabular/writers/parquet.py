"""Parquet, a row group at a time. A column is typed wherever that loses none of its cells."""

import io
from collections.abc import Iterator
from itertools import chain, compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bdca_tabular.model import Assignment
from bdca_tabular.table import Table
from bdca_tabular.writers.batches import EXACT_INTEGERS, labelled_batches

_ROW_GROUP_VALUES = 1 << 22


class _Outbox(io.RawIOBase):
    """A file that holds what is written only until it is taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(self._pieces[-1])

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def write_parquet(table: Table, assignment: Assignment) -> Iterator[bytes]:
    as_text = {at for at in table.texts if not _numbers_say_it_all(table, at)}
    batches = labelled_batches(table, assignment, as_text, _ROW_GROUP_VALUES)
    first, outbox = next(batches), _Outbox()
    schema = pa.schema(
        field.with_type(pa.bool_()) if at in as_text and _is_true_or_false(table, at) else field
        for at, field in enumerate(first.schema)
    )
    with pq.ParquetWriter(pa.PythonFile(outbox, "w"), schema) as writer:
        for batch in chain([first], batches):
            writer.write_batch(batch.cast(schema))
            yield outbox.take()
    yield outbox.take()


def _numbers_say_it_all(table: Table, position: int) -> bool:
    """Not for keys and codes, whose spelling counts, nor where a word or a digit would be lost."""
    if table.columns[position].kind != "number":
        return False
    values = table.values(position)
    unread = compress(table.cells(position), np.isnan(values).data)
    return not (np.abs(values) >= EXACT_INTEGERS).any() and all(map(table.is_gap, unread))


def _is_true_or_false(table: Table, position: int) -> bool:
    return table.columns[position].kind == "boolean" and all(
        cell.lower() in ("true", "false", "") for cell in table.cells(position)
    )
