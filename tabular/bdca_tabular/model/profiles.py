"""Profiles: what each cluster is like, beside the whole table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Self

import numpy as np
from scipy.sparse import csc_array

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.blocks import Positions, blocks
from bdca_tabular.columns.choice import reserved_columns
from bdca_tabular.columns.column import Place
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import encoded_names, fit_inputs
from bdca_tabular.documents import Output
from bdca_tabular.model.fitted import DROPPED, Model, RowLabels
from bdca_tabular.options import DataOptions
from bdca_tabular.points.weights import all_weights, weight_column
from bdca_tabular.table import Table

_MOST_TRAITS = 5
_LEAST_DIFFERENCE = 1e-9
_MOST_COMMONEST = 3
_MOST_DIFFERENT_VALUES = 100_000
"""A text column with more is one of names or keys, and is not described."""
_BLOCK_VALUES = 1 << 19


class CommonValue(Output):
    value: str
    share: float
    """Of the weight of the group's rows that have a value."""


class Trait(Output):
    column: str
    mean: float
    overall: float
    """The mean of all rows."""
    difference: float
    """`mean` less `overall`, in standard deviations of all rows."""
    used: bool
    """Whether the column was clustered."""


class GroupProfile(Output):
    size: int
    weight: float
    sse: float
    mean: dict[str, float | None]
    """By column, weighted, in the input's units. Null where the group has no value."""
    std: dict[str, float | None]
    commonest: dict[str, list[CommonValue]]
    """By text column, its most frequent values."""


class ClusterProfile(GroupProfile):
    cluster: int
    representative: int | None
    """The position, from 0, of the row nearest the centroid. Null for an empty cluster."""
    traits: list[Trait]
    """The columns in which the cluster differs most from `overall`, the strongest first."""


class ColumnProfile(Output):
    name: str
    explained: float
    """The share of its variance that lies between the clusters."""


class Profile(Output):
    overall: GroupProfile
    """All the rows that have a label."""
    clusters: list[ClusterProfile]
    columns: list[ColumnProfile]
    """The columns that were clustered."""


def profile(model: Model, table: Table, assignment: RowLabels, options: DataOptions) -> Profile:
    """Describe the clusters of a job that had this table and these options."""
    used, k = model.encode(table), len(model.centres)
    table, kept = used.table, assignment.labels != DROPPED
    labels, distances = assignment.labels[kept], assignment.distances[kept]
    weights = all_weights(table, weight_column(table, options.weights))
    weights = np.ones(len(labels)) if weights is None else weights[kept]
    others, texts = _other_columns(used, options)
    names = model.columns + (encoded_names(others.inputs) if others else [])

    nearest_rows = _nearest_rows(labels, distances, k)
    values = (used.beside(others) if others else used).keeping(kept)
    moments = _Moments.by_cluster(values, labels, weights, np.maximum(nearest_rows, 0))
    pooled, explained = moments.pooled()
    commonest = {
        table.names[position]: found
        for position in texts
        if (found := _commonest(table, position, kept, labels, weights, k))
    }
    # The last group is that of all rows.
    sizes, totals, sses = (
        np.append(sums := np.bincount(labels, each, minlength=k), sums.sum()).tolist()
        for each in (None, weights, weights * distances**2)
    )
    means = np.vstack([moments.mean, pooled.mean])
    deviations = np.sqrt(np.vstack([moments.variance, pooled.variance]))

    def group(at: int) -> dict[str, object]:
        return {
            "size": sizes[at],
            "weight": totals[at],
            "sse": sses[at],
            "mean": _by_name(names, means[at]),
            "std": _by_name(names, deviations[at]),
            "commonest": {name: found[at] for name, found in commonest.items()},
        }

    positions = np.flatnonzero(kept)[nearest_rows]
    clusters = [
        group(at)
        | {
            "cluster": at,
            "representative": int(positions[at]) if sizes[at] else None,
            "traits": _traits(names, len(model.columns), means[at], means[k], deviations[k]),
        }
        for at in range(k)
    ]
    columns = [
        ColumnProfile(name=name, explained=share)
        for name, share in zip(model.columns, explained.tolist(), strict=False)
    ]
    return Profile.model_validate({"overall": group(k), "clusters": clusters, "columns": columns})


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
    others = Encoded.of(table, fit_inputs(table, places), places) if places else None
    return others, [at for at, kind in kinds.items() if kind == "text"]


def _nearest_rows(labels: Indices, distances: Floats, k: int) -> Positions:
    """Each cluster's first row at its least distance, or -1."""
    least = np.full(k, np.inf)
    np.minimum.at(least, labels, distances)
    candidates = np.flatnonzero(distances == least[labels])
    clusters, firsts = np.unique(labels[candidates], return_index=True)
    rows = np.full(k, -1)
    rows[clusters] = candidates[firsts]
    return rows


def _commonest(
    table: Table, position: int, kept: Flags, labels: Indices, weights: Floats, k: int
) -> list[list[CommonValue]] | None:
    """A text column's most frequent values: a list for each cluster, then one for all rows."""
    known: dict[str, int] = {}
    codes = np.empty(len(labels), np.int64)
    for row, cell in enumerate(compress(table.cells(position), kept)):
        codes[row] = known.setdefault(cell, len(known))
        if len(known) > _MOST_DIFFERENT_VALUES:
            return None
    values = list(known)
    counted = ~np.array([table.is_gap(value) for value in values])[codes] & (weights > 0)
    # Each pair of a cluster and a value becomes one number, which sorts by cluster.
    pairs, inverse = np.unique(
        labels[counted].astype(np.int64) * len(values) + codes[counted], return_inverse=True
    )
    totals = np.bincount(inverse, weights[counted])
    clusters, codes = np.divmod(pairs, len(values))
    bounds = np.searchsorted(clusters, np.arange(k + 1))
    groups = [(codes[a:b], totals[a:b]) for a, b in pairwise(bounds)]
    groups.append((np.arange(len(values)), np.bincount(codes, totals, minlength=len(values))))
    return [
        [
            CommonValue(value=values[codes[at]], share=totals[at] / totals.sum())
            for at in np.argsort(-totals, kind="stable")[:_MOST_COMMONEST]
            if totals[at]
        ]
        for codes, totals in groups
    ]


def _traits(
    names: Sequence[str], used: int, means: Floats, overall: Floats, deviations: Floats
) -> list[Trait]:
    """The first `used` columns are those that were clustered."""
    with np.errstate(all="ignore"):
        differences = np.nan_to_num((means - overall) / deviations, nan=0, posinf=0, neginf=0)
    return [
        Trait(
            column=names[at],
            mean=means[at],
            overall=overall[at],
            difference=differences[at],
            used=at < used,
        )
        for at in np.argsort(-np.abs(differences), kind="stable")[:_MOST_TRAITS].tolist()
        if abs(differences[at]) > _LEAST_DIFFERENCE
    ]


def _by_name(names: Sequence[str], numbers: Floats) -> dict[str, float | None]:
    pairs = zip(names, numbers.tolist(), strict=True)
    return {name: number if math.isfinite(number) else None for name, number in pairs}


@dataclass(frozen=True, eq=False)
class _Moments:
    """Weighted, in shape (groups, columns). Gaps are skipped, and NaN means no value."""

    weight: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def by_cluster(
        cls, values: Encoded, labels: Indices, weights: Floats, members: Positions
    ) -> Self:
        """`members` has the index of one row in each cluster.

        Values are summed as offsets from that row, so that a large mean costs no precision.
        """
        origins = _without_gaps(values[members].astype(np.float64))
        totals, sums, squares = np.zeros((3, *origins.shape))
        with np.errstate(all="ignore"):
            for rows, block in blocks(values, _BLOCK_VALUES):
                shape, starts = (len(members), len(block)), np.arange(len(block) + 1)
                membership = csc_array((weights[rows], labels[rows], starts), shape)
                offsets = block - origins[labels[rows]]
                if (present := np.isfinite(block)).all():
                    totals += membership.sum(axis=1)[:, None]
                else:
                    offsets[~present] = 0
                    totals += membership @ present
                sums += membership @ offsets
                squares += membership @ np.square(offsets, out=offsets)
            shifts = sums / totals
            return cls(totals, origins + shifts, np.maximum(squares / totals - shifts**2, 0))

    def pooled(self) -> tuple[Self, Floats]:
        """The moments of all groups as one, and the share of each variance between the groups."""
        total = self.weight.sum(axis=0, keepdims=True)
        with np.errstate(all="ignore"):
            shares = self.weight / total
            origin = np.take_along_axis(self.mean, self.weight.argmax(axis=0)[None], axis=0)
            mean = origin + np.nansum(shares * (self.mean - origin), axis=0)
            between = np.nansum(shares * (self.mean - mean) ** 2, axis=0)
            variance = between + np.nansum(shares * self.variance, axis=0)
            explained = np.where(variance > 0, between / variance, 0)
        return type(self)(total, mean, np.where(total > 0, variance, np.nan)), explained


def _without_gaps(origins: Floats) -> Floats:
    """Where a cluster's row has a gap, another cluster's value is the next best origin."""
    present = np.isfinite(origins)
    first = np.take_along_axis(np.where(present, origins, 0), present.argmax(axis=0)[None], axis=0)
    return np.where(present, origins, first)
