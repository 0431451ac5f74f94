"""A job's choice of columns and rows, which is the same for every shard."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bdca_solver.arrays import Flags, Floats, Points
from bdca_tabular.columns.categories import MOST_CATEGORIES
from bdca_tabular.columns.choice import choose_columns
from bdca_tabular.columns.dates import refuse_ignored
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import Input, fit_input, require_distinct_names
from bdca_tabular.documents import Notice
from bdca_tabular.options import DataOptions
from bdca_tabular.points.missing import Gaps, require_directions, settle_gaps
from bdca_tabular.points.prepare import as_points, refuse_inapplicable
from bdca_tabular.points.transforms import Transform
from bdca_tabular.points.weights import all_weights, weight_column
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.schema.column import Place
from bdca_tabular.shards.linked import Linked
from bdca_tabular.shards.schema import SharedSchema
from bdca_tabular.table import CELL_END, Table

Spellings = Mapping[str, Counter[str]]
"""By a text column's name, how often each cell occurs."""


class ShardRows(NamedTuple):
    values: Encoded
    weights: Floats | None
    kept: Flags | None
    gaps: Gaps | None


@dataclass(frozen=True, eq=False)
class Selection:
    """The fields from `is_complete` on are known once every shard has been read."""

    schema: SharedSchema
    all_rows: int
    options: DataOptions
    """Its `weights` is a name, since a shard may be read without the other columns."""
    inputs: Sequence[Input]
    texts: list[str]
    """The inputs whose encoding depends on their cells. Until that is known, each is a number."""
    positions: list[int]
    """Of the columns that have to be read."""
    notices: list[Notice]
    is_complete: bool = False
    fill: Floats | None = None
    transform: Transform = Transform("none")  # noqa: RUF009

    @classmethod
    def of(cls, linked: Linked, given: DataOptions) -> Self:
        """This reads no file, and refuses what the schema alone shows to be unfit."""
        table = linked.table
        options = DataOptions(**given.model_dump(include=set(DataOptions.model_fields)))
        places, left_out = choose_columns(table, options)
        refuse_inapplicable(options, is_sparse=False)
        texts = [table.names[at] for at, _ in places if table.columns[at].kind == "text"]
        inputs = [
            Input(name=name)
            if (name := table.name_at(place)) in texts
            else fit_input(table, place, options)
            for place in places
        ]
        require_distinct_names(inputs)
        if not any(column.encoding == "date" for column in inputs):
            refuse_ignored(options)
        positions = {place.position for place in places}
        if column := weight_column(linked.schema.hollow(), options.weights):
            options.weights = column.inputs[0].name
            positions.add(column.places[0].position)
        notices = [*table.notices, *left_out]
        return cls(linked.schema, linked.rows, options, inputs, texts, sorted(positions), notices)

    def with_spellings(self, spellings: Spellings) -> Self:
        """Each text column is fitted to a table of its distinct cells, the commonest first."""
        inputs = {column.name: column for column in self.inputs}
        for name, counts in spellings.items():
            text = "".join(cell + CELL_END for cell, _ in counts.most_common()).encode()
            column = self.schema.outline.columns[self.schema.outline.names.index(name)]
            cells = {0: np.frombuffer(text, np.uint8)}
            table = Table([column], np.empty((len(counts), 0)), texts=cells)
            inputs[name] = fit_input(self.as_told(table), Place(0), self.options)
        return replace(self, inputs=list(inputs.values()))

    def as_told(self, table: Table) -> Table:
        options = self.options
        return table.with_missing_values(options.missing_values).with_values(options.not_missing)

    def encode(self, table: Table) -> Encoded:
        table = self.as_told(table)
        return Encoded.of(table, self.inputs, self.places(table))

    def places(self, table: Table) -> list[Place]:
        return [table.locate(column.name, "columns") for column in self.inputs]

    def rows(self, table: Table) -> ShardRows:
        """Those of a shard that are clustered."""
        values = self.encode(table)
        column = weight_column(values.table, self.options.weights)
        weights = all_weights(table, column)
        gaps, kept = (None, None) if self.is_complete else settle_gaps(values, column, self.options)
        if kept is not None:
            values, weights = values.keeping(kept), None if weights is None else weights[kept]
        if self.fill is not None:
            values = values.filled(self.fill)
            require_directions(values, self.options.metric)
            self.transform.check(values, values.row_name)
        return ShardRows(values, weights, kept, gaps)

    def read(self, shard: Stretch) -> ShardRows:
        return self.rows(self.schema.read(shard, self.positions))

    def points(self, rows: ShardRows) -> Points:
        return as_points(rows.values, self.transform, self.all_rows, is_single=self._is_single)

    @cached_property
    def _is_single(self) -> bool:
        """As when only the chosen columns are read. Others beside them must not change a point."""
        return self.encode(self.schema.hollow(0, self.positions)).is_single

    @property
    def widest(self) -> int:
        """The most columns that the points can have, before the categories are known."""
        return sum(one.width for one in self.inputs) + (MOST_CATEGORIES - 1) * len(self.texts)

    def load(self, shard: Stretch) -> tuple[Points, Floats | None]:
        """With its shard, this is the solver's `Recipe`."""
        rows = self.read(shard)
        return self.points(rows), rows.weights
