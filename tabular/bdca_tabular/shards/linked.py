"""A table in its files: its schema, and its shards, which depend on the files alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import pyarrow as pa

from bdca_tabular.blocks import Positions
from bdca_tabular.documents import Document
from bdca_tabular.limits import TableLimits
from bdca_tabular.model.examples import cells_by_row
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.folders.files import File, Origin
from bdca_tabular.readers.folders.folder import Folder
from bdca_tabular.readers.folders.layout import Group
from bdca_tabular.readers.folders.stretches import Stretch, batches_of
from bdca_tabular.readers.parquet.spark_vectors import is_spark_vector
from bdca_tabular.shards.schema import SharedSchema
from bdca_tabular.table import EXACT_INTEGERS, Table
from bdca_tabular.writers.originals import folder_cells
from bdca_tabular.writers.output import Cells

_SHARD_VALUES, _SHARD_ROWS = 1 << 23, 1 << 19
_HEAD_VALUES, _HEAD_ROWS, _HEAD_FILES = 1 << 21, 20_000, 100


@dataclass(frozen=True, eq=False)
class Linked:
    schema: SharedSchema
    shards: list[Stretch]

    @classmethod
    def open(cls, files: Sequence[File], limits: TableLimits) -> Self:
        """This reads each file's footer and the table's first rows, all in a child."""
        folder = Folder.of(files, limits)
        head = folder.infer(list(_head(folder, limits)), FileOptions(), limits, is_dense=True)
        is_whole = head.rows == sum(stretch.rows for stretch in folder.stretches)
        text_values = sum(text.nbytes for text in head.texts.values()) // (8 * head.rows)
        shards = [
            Stretch(file, *edges)
            for file, groups in folder.groups.items()
            for edges in pairwise(_edges(groups, head.values_in_a_row + text_values))
        ]
        return cls(SharedSchema.of(head, folder.layout, limits, is_whole=is_whole), shards)

    @cached_property
    def rows(self) -> int:
        return sum(shard.rows for shard in self.shards)

    @cached_property
    def files(self) -> list[File]:
        return list(dict.fromkeys(shard.file for shard in self.shards))

    @cached_property
    def table(self) -> Table:
        """It answers questions about the columns, and holds no values."""
        return self.schema.hollow(self.rows)

    def cells(self) -> Cells:
        """The rows as the files have them. Every shard must have been through `schema.check`."""
        return folder_cells(self.schema.layout, self.shards)

    def cells_by_row(
        self, rows: Positions, as_told: Callable[[Table], Table]
    ) -> dict[int, Document]:
        """Only the shards that hold these rows are read."""
        found, start = dict[int, Document](), 0
        for shard in self.shards:
            if len(own := rows[(start <= rows) & (rows < start + shard.rows)] - start):
                cells = cells_by_row(as_told(self.schema.read(shard)), own)
                self._spell_long_integers(shard, cells)
                found |= {start + row: values for row, values in cells.items()}
            start += shard.rows
        return found

    def _spell_long_integers(self, shard: Stretch, cells: dict[int, Document]) -> None:
        """A shard's table has only their nearest doubles, which may be other keys."""
        layout = self.schema.layout
        for at, kind in enumerate(layout.schema.types):
            if layout.format != "parquet" or not pa.types.is_integer(kind):
                continue
            name = self.table.names[at]
            if rounded := [row for row in cells if abs(cells[row][name]) >= EXACT_INTEGERS]:
                column = pa.chunked_array([one[0] for one in batches_of(shard, layout, [at])])
                for row in rounded:
                    cells[row][name] = str(column[row].as_py())

    def cut_for(self, values_in_a_row: int) -> Self:
        """With shards that are still small once their rows are that wide."""
        shards = [
            Stretch(shard.file, shard.start + start, shard.start + stop)
            for shard in self.shards
            for start, stop in pairwise(_edges([Group(shard.rows, 0)], values_in_a_row))
        ]
        return replace(self, shards=shards)

    def to_document(self) -> Document:
        """All but the table's outline and where the files lie."""
        edges: dict[File, list[int]] = {file: [0] for file in self.files}
        for shard in self.shards:
            edges[shard.file].append(shard.stop)
        files = [[file.name, file.size, file.version, found] for file, found in edges.items()]
        return self.schema.to_document() | {"files": files}

    @classmethod
    def from_document(cls, document: Document, outline: Table, origin: Origin) -> Self:
        shards = [
            Stretch(File(name, size, version, origin), start, stop)
            for name, size, version, edges in document["files"]
            for start, stop in pairwise(edges)
        ]
        return cls(SharedSchema.from_document(document, outline), shards)


def _head(folder: Folder, limits: TableLimits) -> Iterator[Stretch]:
    """The first rows, from as many files as that takes."""
    first = next(iter(folder.groups.values()))[0]
    # The footer does not tell how long a sparse vector is.
    widest = limits.max_columns * sum(map(is_spark_vector, folder.layout.schema.types))
    left = max(1, min(_HEAD_ROWS, _HEAD_VALUES // max(1, first.values // first.rows, widest)))
    for stretch in folder.stretches[:_HEAD_FILES]:
        yield stretch._replace(stop=min(stretch.rows, left))
        if (left := left - stretch.rows) <= 0:
            return


def _edges(groups: list[Group], values_in_a_row: int) -> list[int]:
    """Where a file's shards start and end. Small row groups are joined, and a large one is cut."""
    edges, start = [0], 0
    for rows, values in groups:
        most = max(1, min(_SHARD_ROWS, _SHARD_VALUES // max(values_in_a_row, values // rows)))
        if start > edges[-1] and start + rows - edges[-1] > most:
            edges.append(start)
        if (pieces := -(-rows // most)) > 1:
            edges += [start + rows * piece // pieces for piece in range(1, pieces + 1)]
        start += rows
    return edges if edges[-1] == start else [*edges, start]
