"""The passes over all shards that come before solving: categories, gaps, means and deviations."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import chain, compress
from typing import Any, TypeVar

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_tabular.blocks import Positions, sample_step
from bdca_tabular.columns.categories import MOST_SPELLINGS, doubts_about_categories
from bdca_tabular.columns.dates import Surveys, settle_dates, survey_dates
from bdca_tabular.columns.inputs import encoded_names, require_few_columns
from bdca_tabular.documents import Notice
from bdca_tabular.model.profiles.moments import Moments, moments
from bdca_tabular.options import DataOptions
from bdca_tabular.points.gap_report import GapReport
from bdca_tabular.points.prepare import Prepared, known_means
from bdca_tabular.points.rounding import block_ranges
from bdca_tabular.points.scaling import Compressed, Spread, fit_transform
from bdca_tabular.points.transforms import Transform, require_no_overflow, settle_latitude
from bdca_tabular.points.weights import require_fit_range, weight_range
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.shards.linked import Linked
from bdca_tabular.shards.selection import Selection, Spellings

Pass = Callable[[Callable[[Stretch], Any]], Iterator[Any]]
"""Applies a function to every shard, wherever that is done, and gives the results in order."""

Sum = TypeVar("Sum", bound=Any)


@dataclass(frozen=True, eq=False)
class PreparedShards(Prepared):
    """Its `values` are only a sample. The points of each shard come from `selection`."""

    selection: Selection
    column_means: Floats

    @cached_property
    def transform(self) -> Transform:
        return self.selection.transform

    @cached_property
    def means(self) -> Floats:
        return self.column_means


@dataclass(frozen=True, eq=False)
class _Summary:
    gaps: GapReport | None
    moments: Moments | None
    least_weight: float
    largest_weight: float
    total_weight: float
    samples: list[Points]
    notices: dict[str, Notice]

    def __add__(self, later: "_Summary") -> "_Summary":
        return _Summary(
            added(self.gaps, later.gaps),
            added(self.moments, later.moments),
            min(self.least_weight, later.least_weight),
            max(self.largest_weight, later.largest_weight),
            self.total_weight + later.total_weight,
            self.samples + later.samples,
            later.notices | self.notices,
        )


def added(one: Sum | None, later: Sum | None) -> Sum | None:
    """The sum of what two shards gave, either of which may have given nothing."""
    return later if one is None else one if later is None else one + later


def prepare_shards(linked: Linked, options: DataOptions, each: Pass) -> PreparedShards:
    """As `points.prepare`. Plain numbers that need no compression usually take one pass."""
    selection = _with_dates(Selection.of(linked, options), each)
    selection = _with_categories(selection, each, are_all_counted=True)
    summary = _summarize(selection, each)
    if summary.gaps and summary.moments is None:
        raise summary.gaps.nothing_left(linked.rows)
    if summary.gaps and options.missing == "drop" and selection.texts:
        selection = _with_categories(selection, each, are_all_counted=False)
        summary = _summarize(selection, each)
    require_fit_range(summary.least_weight, summary.largest_weight)
    assert summary.moments is not None
    found, gaps, inputs = summary.moments, summary.gaps, selection.inputs
    means, deviations = known_means(found.means[-1], inputs), found.deviations[-1]

    notices = [*selection.notices, *summary.notices.values()]
    for one in inputs:
        if one.categories:
            position = linked.table.names.index(one.name)
            notices += doubts_about_categories(linked.table, position, one.categories, options)
    selection = replace(selection, is_complete=gaps is None, transform=plain_transform(selection))
    if gaps and options.missing == "drop":
        notices.append(gaps.dropped(linked.rows))
    elif gaps:
        notices.append(gaps.imputed())
        selection = replace(selection, fill=means)
        # A filled cell lies on the mean, and adds only its weight.
        deviations = deviations * np.sqrt(found.totals[0] / summary.total_weight)
    if options.transform == "lonlat":
        notices += settle_latitude(encoded_names(inputs))[1]

    def measure(knees: Floats) -> Spread:
        def ranges(columns: Positions) -> Iterable[Floats]:
            return chain.from_iterable(each(partial(_ranges, selection, knees, columns)))

        if not len(knees):
            return Spread(means, deviations, ranges)
        bent = reduce(added, each(partial(_compressed_moments, selection, knees)))
        return Spread(bent.means[-1], bent.deviations[-1], ranges)

    sample: Any = np.concatenate(summary.samples)
    values = selection.encode(linked.schema.hollow()).holding(sample).filled(selection.fill)
    selection = replace(selection, transform=fit_transform(options, values, measure))
    return PreparedShards(options, values, None, None, notices, selection, means)


def plain_transform(selection: Selection) -> Transform:
    return Transform.plain(selection.options.transform, encoded_names(selection.inputs))


def _with_dates(selection: Selection, each: Pass) -> Selection:
    if not any(column.encoding == "date" for column in selection.inputs):
        return selection
    surveys = each(partial(_survey_dates, selection))
    inputs, notices = settle_dates(selection.inputs, surveys, selection.options)
    return replace(selection, inputs=inputs, notices=selection.notices + notices)


def _survey_dates(selection: Selection, shard: Stretch) -> Surveys:
    table = selection.as_told(selection.schema.check(shard))
    return survey_dates(table, selection.inputs, selection.places(table))


def _with_categories(selection: Selection, each: Pass, *, are_all_counted: bool) -> Selection:
    if not selection.texts:
        return selection
    spellings: dict[str, Counter[str]] = {name: Counter() for name in selection.texts}
    for more in each(partial(_count_spellings, selection, are_all_counted)):
        spellings = {name: _commonest(counts + more[name]) for name, counts in spellings.items()}
    selection = selection.with_spellings(spellings)
    require_few_columns(selection.inputs, selection.schema.limits.max_columns)
    return selection


def _count_spellings(selection: Selection, are_all_counted: bool, shard: Stretch) -> Spellings:
    if are_all_counted:
        table, kept = selection.schema.check(shard), None
    else:
        values, _, kept, _ = selection.read(shard)
        table = values.table
    columns = {name: table.cells(table.names.index(name)) for name in selection.texts}
    return {
        name: _commonest(Counter(cells if kept is None else compress(cells, kept)))
        for name, cells in columns.items()
    }


def _commonest(counts: Counter[str]) -> Counter[str]:
    """One spelling too many is enough to refuse the column."""
    return Counter(dict(counts.most_common(MOST_SPELLINGS + 1)))


def _summarize(selection: Selection, each: Pass) -> _Summary:
    summary: _Summary = reduce(_Summary.__add__, each(partial(_summary, selection)))
    return summary


def _summary(selection: Selection, shard: Stretch) -> _Summary:
    # The pass for the categories has checked every shard.
    table = selection.schema.read(shard) if selection.texts else selection.schema.check(shard)
    values, weights, _, gaps = selection.rows(table)
    report, notices = (
        gaps.report() if gaps else None,
        {notice.code: notice for notice in table.notices},
    )
    (count, width), all_rows = values.shape, selection.all_rows
    if not count:
        return _Summary(report, None, np.inf, 0, 0, [], notices)
    weights = np.ones(count) if weights is None else weights
    least, largest = weight_range(weights, values)
    if gaps is None or selection.options.missing == "drop":
        require_no_overflow(values.magnitude, (all_rows, width), weights, "The data")
        plain_transform(selection).check(values, values.row_name)
    found, step = _moments(values, weights), sample_step(all_rows, width)
    return _Summary(report, found, least, largest, weights.sum(), [values[::step].copy()], notices)


def _moments(values: Any, weights: Floats) -> Moments:
    return moments(values, np.zeros(len(weights), np.int32), weights, np.array([weights.argmax()]))


def _compressed_moments(selection: Selection, knees: Floats, shard: Stretch) -> Moments | None:
    values, weights, _, _ = selection.read(shard)
    if not (count := values.shape[0]):
        return None
    return _moments(Compressed(values, knees)[:], np.ones(count) if weights is None else weights)


def _ranges(
    selection: Selection, knees: Floats, columns: Positions, shard: Stretch
) -> list[Floats]:
    values, weights, _, _ = selection.read(shard)
    return block_ranges(Compressed(values, knees), weights, columns)
