"""The rows that a profile describes: those of a whole table, or of one shard."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.columns.choice import reserved_columns
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import encoded_names, fit_inputs
from bdca_tabular.model.fitted import Model
from bdca_tabular.model.labels import DROPPED, RowLabels
from bdca_tabular.model.profiles.leading import Leading, leading_columns
from bdca_tabular.options import DataOptions
from bdca_tabular.points.weights import all_weights, weight_column
from bdca_tabular.schema.column import Place
from bdca_tabular.table import Table


@dataclass(frozen=True, eq=False)
class LabelledRows:
    """All but `kept` are about the rows that have a label."""

    k: int
    kept: Flags
    labels: Indices
    distances: Floats
    weights: Floats
    """An outlier has none, since it would distort the means as it would have the centroids."""
    values: Encoded
    """The columns that were clustered, and then the other numbers and booleans."""
    used: int
    """How many columns were clustered."""
    texts: list[int]
    """The positions of the table's text columns."""
    leading: Leading | None

    @classmethod
    def of(cls, model: Model, table: Table, assignment: RowLabels, options: DataOptions) -> Self:
        (used, _), k = model.find(table.with_values(options.not_missing)), model.k
        table, kept = used.table, assignment.labels != DROPPED
        labels, distances = assignment.labels[kept], assignment.distances[kept]
        weights = all_weights(table, weight_column(table, options.weights))
        weights = np.ones(len(labels)) if weights is None else weights[kept]
        if assignment.outliers is not None:
            weights = weights * ~assignment.outliers[kept]
        leading = None
        if used.is_sparse:
            leading = leading_columns(used.keeping(kept), model.columns, labels, weights, k)
            used = used.picking(leading.listed(np.bincount(labels, minlength=k)))
        others, texts = _other_columns(used, options)
        values = (used.beside(others) if others else used).keeping(kept)
        return cls(k, kept, labels, distances, weights, values, used.shape[1], texts, leading)


Each = Callable[[Callable[[LabelledRows], Any]], Iterable[Any]]
"""Applies a function to a table's rows, all at once or a shard at a time."""


def _other_columns(used: Encoded, options: DataOptions) -> tuple[Encoded | None, list[int]]:
    """The numbers and booleans that were not clustered, and the positions of all text columns."""
    table = used.table
    reserved = reserved_columns(table, options)
    kinds = {at: column.kind for at, column in enumerate(table.columns) if at not in reserved}
    taken = set(encoded_names(used.inputs))
    places = [
        Place(at)
        for at, kind in kinds.items()
        if kind in ("number", "boolean") and table.names[at] not in taken
    ]
    others = Encoded.of(table, fit_inputs(table, places, options), places) if places else None
    return others, [at for at in kinds if table.columns[at].is_text]
