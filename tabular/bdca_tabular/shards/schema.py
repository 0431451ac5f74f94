"""The one schema by which every shard is read. It is inferred from the first rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pyarrow as pa

from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Document
from bdca_tabular.limits import TableLimits
from bdca_tabular.readers.cells.assembly import NewBuilder, RawTable
from bdca_tabular.readers.folders.files import naming
from bdca_tabular.readers.folders.layout import Layout
from bdca_tabular.readers.folders.reading import read_stretches
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.readers.isolation import stretches_isolated
from bdca_tabular.readers.parquet.decoding import is_number, is_vector
from bdca_tabular.readers.parquet.spark_vectors import is_spark_vector
from bdca_tabular.schema.column import GAP_WORDS, Column, ColumnKind
from bdca_tabular.table import Table

_EXACT_AS_SINGLE = (pa.float16(), pa.float32(), pa.int8(), pa.uint8(), pa.int16(), pa.uint16())


@dataclass(frozen=True, eq=False)
class SharedSchema:
    layout: Layout
    outline: Table
    """The columns, without their rows."""
    widths: dict[int, int]
    """By position, the length of each vector column."""
    limits: TableLimits

    @classmethod
    def of(cls, head: Table, layout: Layout, limits: TableLimits, *, is_whole: bool) -> Self:
        """From the first rows. Unless those are the whole table, they say less about a column."""
        columns = [
            replace(column if is_whole else _for_any_rows(head, at, kind), fault=None)
            for at, (column, kind) in enumerate(zip(head.columns, layout.schema.types, strict=True))
        ]
        outline = Table(columns, np.empty((0, 0)), head.has_header, notices=head.notices)
        widths = {at: int(vector.shape[1]) for at, vector in head.vectors.items()}
        return cls(layout, outline, widths, limits)

    def to_document(self) -> Document:
        """All but the outline."""
        widths, limits = list(self.widths.items()), self.limits.model_dump()
        return {"layout": self.layout.to_document(), "widths": widths, "limits": limits}

    @classmethod
    def from_document(cls, document: Document, outline: Table) -> Self:
        layout, limits = Layout.from_document(document["layout"]), TableLimits(**document["limits"])
        return cls(layout, outline, dict(document["widths"]), limits)

    def hollow(self, rows: int = 0, wanted: Sequence[int] | None = None) -> Table:
        """A table of the `wanted` columns, or of all, whose rows take no room and hold nothing."""
        wanted = range(len(self.outline.columns)) if wanted is None else wanted
        columns = [self.outline.columns[at] for at in wanted]
        types = [self.layout.schema.field(at).type for at in wanted]

        def blank(width: int, kinds: list[pa.DataType]) -> np.ndarray:
            is_single = all(kind in _EXACT_AS_SINGLE for kind in kinds)
            return np.broadcast_to(np.float32(0) if is_single else np.float64(0), (rows, width))

        numeric = [kind for column, kind in zip(columns, types, strict=True) if column.is_numeric]
        vectors = {
            at: blank(self.widths[position], [kind.value_type if is_vector(kind) else kind])
            for at, (position, kind) in enumerate(zip(wanted, types, strict=True))
            if position in self.widths
        }
        texts = {
            at: np.empty(0, np.uint8)
            for at, kind in enumerate(types)
            if at not in vectors and not (is_number(kind) and columns[at].is_numeric)
        }
        numbers, form = blank(len(numeric), numeric), {"format": "link"}
        return replace(
            self.outline, columns=columns, numbers=numbers, vectors=vectors, texts=texts, form=form
        )

    def check(self, shard: Stretch) -> Table:
        """Read a shard for the first time: whole, and in a child, as an upload is read."""
        read = self._reader(shard, None)
        with naming(shard.file):
            return self._as_shard(stretches_isolated(read, [shard], self.limits).table, shard)

    def read(self, shard: Stretch, wanted: Sequence[int] | None = None) -> Table:
        """Read a shard again. The table has at least the `wanted` columns, or all."""
        return self._as_shard(self._reader(shard, wanted)([shard], MatrixBuilder).table, shard)

    def _reader(
        self, shard: Stretch, wanted: Sequence[int] | None
    ) -> Callable[[Sequence[Stretch], NewBuilder], RawTable]:
        return partial(
            read_stretches,
            layout=self.layout,
            options=self.outline.reading,
            limits=self.limits,
            is_dense=True,
            like=replace(self.hollow(0, wanted), form=_form(shard), notices=()),
            wanted=wanted,
        )

    def _as_shard(self, table: Table, shard: Stretch) -> Table:
        columns = self.outline.columns if self.layout.format == "npy" else table.columns
        return replace(table, columns=columns, form=_form(shard))


def _form(shard: Stretch) -> Document:
    return {"format": "link", "files": [[shard.file.name, shard.start, shard.stop]]}


def _for_any_rows(head: Table, position: int, kind: pa.DataType) -> Column:
    """A column that later rows may fill, and in which they may use any word for a gap."""
    column = head.columns[position]
    if column.kind == "empty" and (is_number(kind) or pa.types.is_decimal(kind)):
        return replace(column, kind="number")
    is_list = is_vector(kind) or is_spark_vector(kind)
    if column.kind == "empty" and not (is_list or pa.types.is_null(kind)):
        is_date = pa.types.is_date(kind) or pa.types.is_timestamp(kind)
        found: ColumnKind = "boolean" if pa.types.is_boolean(kind) else "text"
        column = replace(column, kind="date" if is_date else found)
    if not column.is_text:
        return column
    values = {cell.lower() for cell in head.cells(position)} - set(column.gaps)
    return replace(column, gaps=tuple(sorted(GAP_WORDS - {""} - values)))
