"""Fitting a job's transform to its rows, and saying what it does to each column."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Flags, Floats, Points
from bdca_tabular.blocks import Matrix, Positions, column_deviations, column_means, sample_of
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import Input, encoded_names, spans
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import DataOptions, Scaling
from bdca_tabular.points.rounding import block_ranges, differ_by_rounding
from bdca_tabular.points.skew import choose_knee, compress
from bdca_tabular.points.transforms import SCALING, Transform


class Spread(NamedTuple):
    """Of each column, over all rows."""

    means: Floats
    deviations: Floats
    ranges: Callable[[Positions], Iterable[Floats]]
    """As for `differ_by_rounding`."""


@dataclass(frozen=True)
class Compressed:
    """A `Matrix` with some of its columns compressed."""

    values: Matrix
    knees: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def size(self) -> int:
        return self.values.size

    def __getitem__(self, rows: slice, /) -> Points:
        return compress(self.values[rows], self.knees)


def spread_of(values: Matrix, weights: Floats | None, knees: Floats) -> Spread:
    bent = Compressed(values, knees)
    means = column_means(bent, weights)
    deviations = column_deviations(bent, weights, means)
    return Spread(means, deviations, lambda columns: block_ranges(bent, weights, columns))


def fit_transform(
    options: DataOptions,
    values: Encoded,
    measure: Callable[[Floats], Spread],
    usual: Floats | None = None,
) -> Transform:
    """`values` may be a sample. `measure` takes all rows, once compressed by the given knees.

    `usual` is 0 for the rows that have no say in which columns are compressed.
    """
    name, inputs = options.transform, values.inputs
    transform = Transform.plain(name, encoded_names(inputs))
    if name not in SCALING and options.log_columns is None:
        return transform
    knees, are_flags = by_hand(options, values).astype(np.float64), np.zeros(values.shape[1], bool)
    if name == "auto":
        sample = sample_of(values, usual)
        are_filled = False if values.fill is None else sample == values.fill
        are_binary = ((sample == 0) | (sample == 1) | are_filled).all(axis=0)
        for column, span in spans(inputs):
            are_flags[span] = column.encoding != "vector" and are_binary[span].all()
            if column.encoding in ("number", "date") and not knees[span.start]:
                knees[span] = choose_knee(sample[:, span.start])
    transform = replace(transform, knees=knees if knees.any() else np.empty(0))
    if name not in SCALING:
        return transform
    means, deviations, ranges = measure(transform.knees)
    # A constant column is only centred. So is a flag, whose rare side would else lie far out.
    is_scaled = (deviations > 0) & ~differ_by_rounding(ranges, means, deviations)
    # A column that only the sample shows as a flag varies more than one can.
    is_scaled &= ~are_flags | (deviations > 0.5 + 1e-6)
    return replace(transform, name=name, mean=means, scale=np.where(is_scaled, deviations, 1.0))


def by_hand(options: DataOptions, values: Encoded) -> Flags:
    """The encoded columns that `log_columns` names."""
    table, chosen = values.table, np.zeros(values.shape[1], bool)
    used = {column.name: (column, span) for column, span in spans(values.inputs)}
    for wanted in options.log_columns or ():
        name = table.name_at(table.locate(wanted, "log_columns"))
        if name not in used or used[name][0].encoding in ("boolean", "categories"):
            fault = "holds no amounts" if name in used else "is not among `columns`"
            raise Invalid("invalid_option", f"`log_columns` names {shown(name)}, which {fault}.")
        chosen[used[name][1]] = True
    return chosen


def scaling_by_column(transform: Transform, inputs: Sequence[Input]) -> dict[str, Scaling] | None:
    """None for a transform that treats all columns alike."""
    if transform.name != "auto" and not len(transform.knees):
        return None

    def of(span: slice) -> Scaling:
        if transform.knees[span].any():
            return "log"
        return "standardized" if (transform.scale[span] != 1).any() else "unscaled"

    return {column.name: of(span) for column, span in spans(inputs)}
