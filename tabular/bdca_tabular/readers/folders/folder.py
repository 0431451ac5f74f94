"""Opening a folder: every file's footer, read in a child, and the layout that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import orjson

from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.limits import TableLimits
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells.assembly import NewBuilder
from bdca_tabular.readers.folders.files import File, naming
from bdca_tabular.readers.folders.layout import Group, Layout, common_layout
from bdca_tabular.readers.folders.reading import read_stretches
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.readers.isolation import outline_isolated, stretches_isolated
from bdca_tabular.schema.kinds import settle_kinds
from bdca_tabular.table import Table


@dataclass(frozen=True)
class Folder:
    layout: Layout
    groups: dict[File, list[Group]]
    """Of each file that has rows, in the files' order."""

    @classmethod
    def of(cls, files: Sequence[File], limits: TableLimits) -> Self:
        groups: dict[File, list[Group]] = {}
        # Most files have the same layout, and only the first of them has anything to add.
        layouts: dict[bytes, tuple[File, Layout]] = {}
        for file in files:
            with naming(file):
                outline = outline_isolated(file, limits)
            # The types of a file without rows are only its writer's guess.
            if filled := [Group(*group) for group in outline["groups"] if group[0] > 0]:
                groups[file] = filled
                key = orjson.dumps([outline["layout"], list(file.partition)])
                if key not in layouts:
                    layouts[key] = file, Layout.from_document(outline["layout"])
        return cls(common_layout(layouts.values()), groups)

    @property
    def stretches(self) -> list[Stretch]:
        """One for each file."""
        return [
            Stretch(file, 0, sum(group.rows for group in groups))
            for file, groups in self.groups.items()
        ]

    def infer(
        self,
        stretches: Sequence[Stretch],
        options: FileOptions,
        limits: TableLimits,
        new_builder: NewBuilder = MatrixBuilder,
        *,
        is_dense: bool = False,
    ) -> Table:
        """These rows as a table, whose columns get the kinds that one file of them would give."""
        layout = self.layout
        read = partial(
            read_stretches, layout=layout, options=options, limits=limits, is_dense=is_dense
        )
        table, header = stretches_isolated(read, stretches, limits, new_builder)
        table = settle_kinds(table, header) if header else table
        return replace(table, reading=FileOptions(missing_values=options.missing_values))
