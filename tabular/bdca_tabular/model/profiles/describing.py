"""Working out a job's profile from its table and labels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Self

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_tabular.blocks import Positions
from bdca_tabular.columns.inputs import Input, encoded_names
from bdca_tabular.model.fitted import Model
from bdca_tabular.model.labels import RowLabels
from bdca_tabular.model.profiles.arrays import Profiles
from bdca_tabular.model.profiles.commonest import ValueWeights
from bdca_tabular.model.profiles.document import Measure
from bdca_tabular.model.profiles.leading import Leading
from bdca_tabular.model.profiles.longitudes import average_on_sphere, longitudes_among
from bdca_tabular.model.profiles.medians import MedianSample
from bdca_tabular.model.profiles.moments import Moments, are_binary, moments
from bdca_tabular.model.profiles.rows import Each, LabelledRows
from bdca_tabular.options import DataOptions
from bdca_tabular.points.rounding import block_ranges, differ_by_rounding
from bdca_tabular.table import Table


def profile(model: Model, table: Table, assignment: RowLabels, options: DataOptions) -> Profiles:
    """Describe the clusters of a job that had this table and these options."""
    rows = LabelledRows.of(model, table, assignment, options)
    return Tally.of(rows).profile(model, lambda function: [function(rows)])


@dataclass(frozen=True, eq=False)
class Tally:
    """What one pass finds in some rows. The tallies of shards add up to that of their table."""

    inputs: list[Input]
    used: int
    leading: Leading | None
    sums: Floats
    """Shape (3, clusters): their sizes, weights and sums of squares."""
    moments: Moments
    sample: MedianSample | None
    texts: dict[str, ValueWeights]
    nearest_rows: Positions
    least_distances: Floats

    @classmethod
    def of(cls, rows: LabelledRows, share: float = 1) -> Self:
        """The rows are that share of their table. At least one must have a label."""
        k, labels, weights, table = rows.k, rows.labels, rows.weights, rows.values.table
        nearest_rows = _nearest_rows(labels, rows.distances, k)
        summands = None, weights, weights * rows.distances**2
        texts = {
            table.names[position]: counted
            for position in rows.texts
            if (counted := ValueWeights.of(table, position, rows.kept, labels, weights, k))
        }
        return cls(
            list(rows.values.inputs),
            rows.used,
            rows.leading,
            np.array([np.bincount(labels, each, minlength=k) for each in summands]),
            moments(rows.values, labels, weights, np.maximum(nearest_rows, 0)),
            MedianSample.of(rows, share),
            texts,
            np.flatnonzero(rows.kept)[nearest_rows],
            np.where(nearest_rows < 0, np.inf, rows.distances[nearest_rows]),
        )

    def after(self, rows: int) -> Self:
        """For a shard that has so many of the table's rows before it."""
        return replace(self, nearest_rows=self.nearest_rows + rows)

    def __add__(self, later: Self) -> Self:
        texts = {
            name: merged
            for name, own in self.texts.items()
            if name in later.texts and (merged := own.merged(later.texts[name]))
        }
        are_nearer = later.least_distances < self.least_distances
        return replace(
            self,
            sums=self.sums + later.sums,
            moments=self.moments + later.moments,
            sample=self.sample and later.sample and self.sample.merged(later.sample),
            texts=texts,
            nearest_rows=np.where(are_nearer, later.nearest_rows, self.nearest_rows),
            least_distances=np.minimum(self.least_distances, later.least_distances),
        )

    def profile(self, model: Model, each: Each) -> Profiles:
        """Only longitudes and columns that are nearly constant take further passes."""
        names, found = list(encoded_names(self.inputs)), self.moments

        def ranges(columns: Positions) -> Iterable[Floats]:
            return chain.from_iterable(each(partial(_ranges, columns)))

        found.make_constant(differ_by_rounding(ranges, found.means[-1], found.deviations[-1]))
        measures: dict[str, Measure] = dict.fromkeys(_shares(self.inputs, found), "share")
        longitudes = longitudes_among(names, self.used, model.transform.latitude)
        medians = self.sample.medians(model.k) if self.sample else np.empty((0, len(names)))
        for at in average_on_sphere(found, longitudes, each):
            measures[names[at]], medians[:, at] = "longitude", np.nan
        frequent = {name: counted.commonest() for name, counted in self.texts.items()}
        sizes, totals, sses = (np.append(sums, sums.sum()) for sums in self.sums)
        described = found, medians, measures, frequent, self.nearest_rows, self.used, self.leading
        return Profiles(names, sizes.astype(np.intp), totals, sses, *described)


def _ranges(columns: Positions, rows: LabelledRows) -> list[Floats]:
    return block_ranges(rows.values, rows.weights, columns)


def _shares(inputs: list[Input], found: Moments) -> list[str]:
    """The names of categories, of booleans, and of numbers that are all 0 or 1."""
    is_binary = are_binary(found.means[-1], found.deviations[-1])
    encodings = [column.encoding for column in inputs for _ in range(column.width)]
    return [
        name
        for name, encoding, binary in zip(encoded_names(inputs), encodings, is_binary, strict=True)
        if encoding in ("categories", "boolean") or (encoding == "number" and binary)
    ]


def _nearest_rows(labels: Indices, distances: Floats, k: int) -> Positions:
    """Each cluster's first row at its least distance, or -1."""
    least = np.full(k, np.inf)
    np.minimum.at(least, labels, distances)
    candidates = np.flatnonzero(distances == least[labels])
    clusters, firsts = np.unique(labels[candidates], return_index=True)
    rows = np.full(k, -1)
    rows[clusters] = candidates[firsts]
    return rows
