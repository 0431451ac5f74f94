"""Labels for new rows, by a model's columns, transform and centroids."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError

import numpy as np

from bdca_solver.arrays import Flags
from bdca_solver.nearest import nearest
from bdca_tabular.blocks import blocks, magnitude
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, counted, shown
from bdca_tabular.model.drift import DriftWatch
from bdca_tabular.model.fitted import Model
from bdca_tabular.model.labels import RowLabels
from bdca_tabular.options import Missing, PredictOptions
from bdca_tabular.points.missing import Gaps, require_directions
from bdca_tabular.points.transforms import require_no_overflow
from bdca_tabular.table import Table

_BLOCK_VALUES = 1 << 21
_DEFAULTS = PredictOptions()


def predict(
    model: Model,
    table: Table,
    options: PredictOptions = _DEFAULTS,
    cancelled: Callable[[], bool] | None = None,
) -> tuple[RowLabels, list[Notice]]:
    """Each row's nearest centroid, and the warnings that are not already in `table.notices`.

    If `cancelled` says so between two blocks of rows, this raises `CancelledError`.
    """
    model, about_dates = model.dated([table], options)
    watch = model.drift_watch(table.rows)
    assignment, warnings = label_rows(model, table, options.missing, watch, cancelled)
    drift = watch.warnings(model.intake.columns)
    return model.predicted(assignment), about_dates + warnings + drift


def label_rows(
    model: Model,
    table: Table,
    missing: Missing | None,
    watch: DriftWatch,
    cancelled: Callable[[], bool] | None,
) -> tuple[RowLabels, list[Notice]]:
    """As `predict`, by a model that is `dated` for these rows. `missing` overrides its own."""
    missing, transform = missing or model.intake.missing, model.transform
    if missing == "mean" and model.intake.is_sparse:
        raise Invalid("invalid_option", "`missing` mean cannot be used with a sparse model.")
    values, warnings = model.match(table)
    if transform.moves_centres:
        # Such a model is dense, and so are its points, whatever the rows were.
        values = values.widened()
    warnings += _unseen_categories(values)
    values, kept, about_gaps = _without_gaps(values, model, missing)
    require_no_overflow(values.magnitude, values.shape, None, "The data")
    transform.check(values, values.row_name)
    watch.add(values.widened())

    labels, distances = np.empty(values.shape[0], np.int32), np.empty(values.shape[0])
    for rows, block in blocks(values, _BLOCK_VALUES):
        if cancelled and cancelled():
            raise CancelledError
        points = transform.apply(block)
        if transform.is_scaled or len(transform.knees):
            require_no_overflow(magnitude(points), values.shape, None, "The standardized data")
        labels[rows], distances[rows] = nearest(points, model.centres, model.metric)
    return RowLabels.of_kept_rows(labels, distances, kept), warnings + about_gaps


def _without_gaps(
    values: Encoded, model: Model, missing: Missing
) -> tuple[Encoded, Flags | None, list[Notice]]:
    if (gaps := Gaps.find(values, metric=model.metric)) is None:
        return values, None, []
    if missing == "refuse":
        for column, place in zip(values.inputs, values.places, strict=True):
            is_text = values.table.columns[place.position].is_text
            if is_text and column.encoding not in ("categories", "date") and gaps.are_in(place):
                raise values.table.not_a_number(place.position)
        raise gaps.refusal()
    if missing == "drop":
        return (
            values.keeping(~gaps.incomplete),
            ~gaps.incomplete,
            [gaps.report().dropped(values.table.rows)],
        )
    if model.means is None and gaps.columns:
        raise gaps.refusal("set `missing=drop`, since this model does not know its columns' means")
    values = values.widened().filled(model.means)
    require_directions(values, model.metric)
    return values, None, [gaps.report().imputed()]


def _unseen_categories(values: Encoded) -> Iterator[Notice]:
    table = values.table
    for place, rows in values.unseen_rows():
        first = int(rows[0])
        detail = (
            f"In {counted(len(rows), 'row')}, column {shown(table.name_at(place))} holds a "
            f"category that the model has not seen, such as "
            f"{shown(table.cell(place.position, first))} in {table.row_name(first)}. "
            "Such a row counts as being in none of the model's categories."
        )
        yield Notice(code="unseen_category", detail=detail)
