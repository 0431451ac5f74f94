"""From a table and a job's options to the solver's points.

The API takes this step to refuse a request before it is queued, and the worker takes it again.
Only the worker asks for `Prepared.points`. All else works in blocks, on a table of any size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdca_solver.arrays import Flags, Floats, Points, Sparse
from bdca_solver.directions import count_directions, has_direction, unit_rows
from bdca_solver.errors import TooFewPointsError
from bdca_solver.feasibility import count_distinct
from bdca_tabular.blocks import blocks, column_means, column_means_despite_gaps, magnitude
from bdca_tabular.columns.categories import doubts_about_categories
from bdca_tabular.columns.choice import choose_columns
from bdca_tabular.columns.dates import settle_dates, survey_dates
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import Input, encoded_names, fit_inputs, require_few_columns
from bdca_tabular.documents import Document, Notice
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import DataOptions
from bdca_tabular.points.day_numbers import dates_as_numbers
from bdca_tabular.points.extremes import without_extremes
from bdca_tabular.points.missing import require_directions, settle_gaps
from bdca_tabular.points.scales import unequal_scales
from bdca_tabular.points.scaling import by_hand, fit_transform, scaling_by_column, spread_of
from bdca_tabular.points.start import GivenCentres, align_centres
from bdca_tabular.points.transforms import SCALING, Transform, require_no_overflow, settle_latitude
from bdca_tabular.points.weights import all_weights, require_fit_weights, weight_column
from bdca_tabular.schema.later import Magnitudes, changed_scales
from bdca_tabular.table import Table

_MOST_WIDENED_VALUES = 50_000_000
"""Up to here, points that are computed from single precision are kept in double precision."""


@dataclass(frozen=True, eq=False)
class Prepared:
    options: DataOptions
    values: Encoded
    """The rows that are clustered, in the input's units and without gaps."""
    weights: Floats | None
    kept: Flags | None
    """Which of the table's rows those are. None for all."""
    notices: list[Notice]
    """What choosing the rows and columns had to assume or leave out."""

    @cached_property
    def warnings(self) -> list[Notice]:
        """The scales are judged only here, since a sample of the rows touches most of a map."""
        may_standardize = self.options.metric == "euclidean" and not self.values.is_sparse
        is_unscaled = self.options.transform == "none" and may_standardize
        found = [*self.notices, *dates_as_numbers(self.values)]
        if is_unscaled:
            found += unequal_scales(self.values, self.transform, self._usual_weights)
        return found

    @property
    def account(self) -> Document:
        """The fields in which a result says what was done to the columns."""
        inputs = self.values.inputs
        as_of = next((column.as_of for column in inputs if column.as_of), None)
        return {"scaling": scaling_by_column(self.transform, inputs), "as_of": as_of}

    @cached_property
    def columns(self) -> Sequence[str]:
        return encoded_names(self.values.inputs)

    @cached_property
    def transform(self) -> Transform:
        return fit_transform(
            self.options,
            self.values,
            lambda knees: spread_of(self.values, self._usual_weights, knees),
            self._usual_weights if self.options.outlier_share else None,
        )

    @cached_property
    def means(self) -> Floats:
        """The weighted mean of each column, which `missing=mean` puts in a gap."""
        if self.values.fill is not None:
            return self.values.fill
        if self.transform.is_scaled and not len(self.transform.knees):
            return self.transform.mean
        if self._usual_weights is not None:
            return column_means(self.values, self._usual_weights)
        # Every job pays for this pass, and plain sums take half as long.
        sums = sum(block.sum(axis=0, dtype=np.float64) for _, block in blocks(self.values))
        return np.asarray(sums / self.values.shape[0])

    @cached_property
    def _usual_weights(self) -> Floats | None:
        return without_extremes(self.values, self.weights, self.options.outlier_share)

    @cached_property
    def points(self) -> Points | Sparse:
        values = self.values
        return as_points(values, self.transform, values.shape[0], is_single=values.is_single)

    def require_distinct(self, k: int, option: str = "k") -> None:
        """Refuse more clusters than there are distinct points of positive weight."""
        is_cosine = self.options.metric == "cosine"
        count = count_directions if is_cosine else count_distinct
        if (distinct := count(self._blocks_of_weighted_points(), k)) < k:
            shortage = TooFewPointsError(k, distinct).shortage
            shortage = shortage.replace("point", "direction") if is_cosine else shortage
            weighted = "" if self.weights is None else " of positive weight"
            raise Invalid("too_few_points", f"`{option}` is {k}, but {shortage}{weighted}.")

    def _blocks_of_weighted_points(self) -> Iterator[Points | Sparse]:
        for rows, block in blocks(self.values):
            points = block if self.weights is None else block[self.weights[rows] > 0]
            # Scaling keeps rows apart, and fitting it would cost a pass over the table.
            yield points if self.options.transform in SCALING else self.transform.apply(points)

    def start(self, init: GivenCentres, names: Sequence[str] | None = None) -> Floats | Sparse:
        """Centres in the input's units, such as an earlier job's centroids, for the solver.

        With `names`, their columns are matched to this job's by name.
        """
        centres = align_centres(init, names, self.values)
        self._require_fit_start(centres)
        if self.options.metric == "cosine":
            if not (are_fit := has_direction(centres)).all():
                detail = f"`init[{are_fit.argmin()}]` is all zeros, so it has no direction."
                raise Invalid("bad_init", detail)
            return unit_rows(centres)
        if self.transform.name == "unit_length":
            return _inside_sphere(centres)
        self.transform.check(centres, "`init[{}]`".format)
        centres = self.transform.apply(centres)
        self._require_fit_start(centres)
        return centres

    def unlike_model(self, centroids: GivenCentres, names: Sequence[str] | None) -> list[Notice]:
        """A warm start is a new fit in its own table's units, which may not be the model's."""
        if self.options.ignores_length or self.values.is_sparse:
            return []
        fitted = Magnitudes.of_centroids(align_centres(centroids, names, self.values))
        later = Magnitudes.of(self.values)
        return list(changed_scales(self.columns, fitted, later, ignores_length=False))

    def require_fit_values(self) -> None:
        values, weights = self.values, self.weights
        require_no_overflow(values.magnitude, values.shape, weights, "The data")
        if self.options.log_columns is not None:
            by_hand(self.options, values)
        if self.options.transform not in SCALING:
            self.transform.check(values, values.row_name)
        elif weights is not None:
            # A row of little or no weight can lie any number of deviations away.
            largest = max(np.abs(self.transform.apply(block)).max() for _, block in blocks(values))
            require_no_overflow(float(largest), values.shape, weights, "The standardized data")

    def _require_fit_start(self, centres: Points | Sparse) -> None:
        require_no_overflow(magnitude(centres), centres.shape, self.weights, "`init`")


def prepare(table: Table, options: DataOptions, max_columns: int | None = None) -> Prepared:
    """Choose and encode the columns, weigh the rows, deal with gaps, and refuse what is unfit."""
    table = table.with_missing_values(options.missing_values).with_values(options.not_missing)
    places, left_out = choose_columns(table, options)
    refuse_inapplicable(options, is_sparse=places[0].position in table.sparse_positions)
    inputs = fit_inputs(table, places, options)
    surveys = [survey_dates(table, inputs, places)]
    inputs, about_dates = settle_dates(inputs, surveys, options)
    if max_columns is not None:
        require_few_columns(inputs, max_columns)
    values = Encoded.of(table, inputs, places)
    column = weight_column(table, options.weights)
    weights = all_weights(table, column)
    warnings = [*table.notices, *left_out, *about_dates]
    for one, place in zip(inputs, places, strict=True):
        if one.categories:
            warnings += doubts_about_categories(table, place.position, one.categories, options)

    gaps, kept = settle_gaps(values, column, options)
    if gaps and kept is not None:
        if not kept.any():
            raise gaps.report().nothing_left(table.rows)
        inputs, _ = settle_dates(fit_inputs(table, places, options, kept), surveys, options)
        values = Encoded.of(table, inputs, places).keeping(kept)
        weights = None if weights is None else weights[kept]
        warnings.append(gaps.report().dropped(table.rows))
    if weights is not None:
        require_fit_weights(weights, values)
    if gaps and options.missing == "mean":
        usual = without_extremes(values, weights, options.outlier_share)
        values = values.filled(known_means(column_means_despite_gaps(values, usual), inputs))
        require_directions(values, options.metric)
        warnings.append(gaps.report().imputed())

    prepared = Prepared(options, values, weights, kept, warnings)
    prepared.require_fit_values()
    if options.transform == "lonlat":
        warnings += settle_latitude(prepared.columns)[1]
    return prepared


def as_points(
    values: Encoded, transform: Transform, all_rows: int, *, is_single: bool
) -> Points | Sparse:
    """`values`, which are some of `all_rows`, in the solver's space. This copies at most once."""
    name = transform.name
    if transform.keeps_values and (stored := values.stored()) is not None:
        return stored
    if values.is_sparse:
        return transform.apply(values[:])
    count, width = values.shape
    is_exact = transform.keeps_values and values.fill is None
    is_large = all_rows * width > _MOST_WIDENED_VALUES and name != "lonlat"
    dtype = np.float32 if is_single and (is_exact or is_large) else np.float64
    points = np.empty((count, transform.dimension(width)), dtype)
    for rows, block in blocks(values):
        points[rows] = transform.apply(block)
    return points


def refuse_inapplicable(options: DataOptions, *, is_sparse: bool) -> None:
    if options.log_columns and (
        is_sparse or options.ignores_length or options.transform == "lonlat"
    ):
        detail = "`log_columns` cannot be used with sparse data, cosine, unit_length or lonlat."
        raise Invalid("invalid_option", detail)
    moves_origin = options.transform in (*SCALING, "lonlat")
    if moves_origin and (is_sparse or options.metric == "cosine"):
        subject = "sparse data" if is_sparse else "`metric` cosine"
        detail = f"`transform` {options.transform} cannot be used with {subject}."
        raise Invalid("invalid_option", detail)
    if is_sparse and options.missing == "mean":
        raise Invalid("invalid_option", "`missing` mean cannot be used with sparse data.")


def _inside_sphere(centres: Floats | Sparse) -> Floats | Sparse:
    """A centroid is a mean of unit vectors, so one inside the sphere is already in place."""
    lengths = np.maximum(np.sqrt((centres * centres).sum(axis=1)), 1.0)[:, None]
    return centres / lengths if isinstance(centres, np.ndarray) else (centres / lengths).tocsr()


def known_means(means: Floats, inputs: Sequence[Input]) -> Floats:
    if not (known := np.isfinite(means)).all():
        name = shown(encoded_names(inputs)[int(known.argmin())])
        raise Invalid(
            "missing_value",
            f"Column {name} has no mean to fill its gaps with. Leave it out of `columns`.",
        )
    return means
