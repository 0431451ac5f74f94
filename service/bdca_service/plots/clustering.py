"""A clustering job's rows by cluster, with its centroids or the paths that led to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.sparse import csr_array

from bdca_jobs.links.record import is_linked
from bdca_service.plots.badges import number_centroids
from bdca_service.plots.plane import Plane
from bdca_service.plots.sources import Source
from bdca_service.plots.style import (
    ALGORITHM_NAMES,
    FONT_SIZE,
    INK,
    PALETTE,
    add_heading,
    add_legend,
    draw_moves,
    inches_across,
    new_figure,
)
from bdca_service.plots.text import characters, counted
from bdca_service.plots.thinning import one_per_cell, rows_to_read
from bdca_service.plots.ticks import fit_ticks
from bdca_solver.arrays import Floats, Indices, Sparse
from bdca_tabular.blocks import Positions, row_values
from bdca_tabular.model import DROPPED, RowLabels, model_of_job
from bdca_tabular.points.transforms import Transform
from bdca_tabular.shards.labelling import SAMPLE_ARRAYS
from bdca_tabular.table import Table

_BLOCK_VALUES = 1 << 18
_MOST_VECTOR_DOTS = 5000
_MOST_NUMBERED = 40
_MOST_STRETCH = 4
"""Rows that lie in a narrower band than 1 by this are stretched to fill the plot."""


@dataclass(frozen=True, eq=False)
class _Scatter:
    """A job's rows and centroids on a plane."""

    plane: Plane
    dots: Floats
    """Shape (rows read, 2)."""
    labels: Indices
    centroids: Floats


def draw_clusters(source: Source) -> Figure:
    scatter = _scatter(source)
    k = len(scatter.centroids)
    figure, axes = _draw_rows(source, scatter, counted(k, "cluster"), opacity=0.75)
    if k <= _MOST_NUMBERED:
        number_centroids(axes, scatter.centroids)
    else:
        axes.plot(*scatter.centroids.T, "o", color=INK, ms=np.clip(40 / k**0.5, 0.5, 4), mew=0)
    return figure


def draw_path(source: Source) -> Figure:
    heading = f"The centres' paths under {ALGORITHM_NAMES[source.job.request['algorithm']]}"
    scatter = _scatter(source)
    plane, centroids = scatter.plane, scatter.centroids
    figure, axes = _draw_rows(source, scatter, heading, opacity=0.3)
    iterates = np.array([plane.place_centres(np.array(entry["x"])) for entry in source.trace])
    steps = np.array([entry["step"] for entry in source.trace])[1:]
    for chosen, line, name in (
        (np.isin(steps, ("dca", "boost")), "-", "descent"),
        (steps == "poll", "--", "poll move"),
        (steps == "search", ":", "search move"),
    ):
        draw_moves(axes, iterates, chosen, color=INK, lw=0.9, ls=line, label=name, rasterized=True)
    size = np.clip(40 / len(centroids) ** 0.5, 1, 6)
    axes.plot(*iterates[0].T, "o", ms=0.8 * size, mfc="white", mec=INK, mew=0.8, label="start")
    axes.plot(*centroids.T, "o", ms=size, color=INK, label="end")
    add_legend(figure)
    return figure


def _scatter(source: Source) -> _Scatter:
    """Reads the table in blocks, since it may be a mapped file far larger than memory."""
    model = model_of_job(source.job.request, source.result, source.artifacts, source.data.document)
    values: Any
    if is_linked(source.data.document):
        values, *assigned = (source.artifacts[name] for name in SAMPLE_ARRAYS)
    else:
        values = model.encode(Table.from_bundle(source.data))
        assigned = [source.artifacts[name] for name in RowLabels.ARRAYS]
        if "outliers" in source.artifacts:  # They would squeeze the clusters into a corner.
            assigned[0] = np.where(source.artifacts["outliers"], DROPPED, assigned[0])
    columns, centroids = model.columns, model.centroids
    if model.intake.is_sparse and len(columns) <= 2:
        values, centroids = values.widened(), csr_array(centroids).toarray()
    assignment = RowLabels(assigned[0], assigned[1])
    rows = rows_to_read(assignment, row_values(values))
    labels = assignment.labels[rows]

    def read(chosen: Positions) -> Floats | Sparse:
        return values[chosen].astype(np.float64)

    step = _BLOCK_VALUES // row_values(values) + 2
    sample = np.random.default_rng(0).choice(rows, min(len(rows), step), replace=False)
    transform = Transform("unit_length") if model.metric == "cosine" else model.transform
    plane = Plane(read(np.sort(sample)), columns, transform)
    blocks = (slice(start, start + step) for start in range(0, len(rows), step))
    dots = np.concatenate([plane.place_rows(read(rows[at]), labels[at]) for at in blocks])
    return _Scatter(plane, dots, labels, plane.place_centres(centroids))


def _draw_rows(
    source: Source, scatter: _Scatter, heading: str, opacity: float
) -> tuple[Figure, Axes]:
    inches = inches_across(source.width)
    figure = new_figure(inches, min(inches + 1, 5.8))
    outliers = source.result.get("outlier_count") or 0
    rows, plane = sum(source.result["sizes"]) - outliers, scatter.plane
    left_out = f"without {counted(outliers, 'outlier')}" if outliers else ""
    sampled = "" if len(scatter.dots) == rows else f"a sample of {len(scatter.dots):,} of "
    caption = ", ".join(filter(None, [sampled + counted(rows, "row"), left_out, plane.note]))
    add_heading(figure, heading, caption)
    xlabel, ylabel = plane.axis_names(characters(min(inches - 0.9, 4.2), FONT_SIZE))
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    fit_ticks(axes, whole_y=plane.is_line)

    width, height = spans = np.array([np.ptp(coordinate) for coordinate in scatter.dots.T])
    visible = one_per_cell(scatter.dots, spans)
    dots = scatter.dots[visible]
    colours = _colours(scatter.centroids, spans)[scatter.labels[visible]]
    size = np.clip(25 * inches / len(dots) ** 0.5, 2.2, 6)
    for index, colour in enumerate(PALETTE):
        axes.plot(
            *dots[colours == index].T,
            "o",
            color=colour,
            ms=size,
            mew=0,
            alpha=opacity,
            rasterized=len(dots) > _MOST_VECTOR_DOTS,
        )
    if plane.aspect and width / _MOST_STRETCH < height * plane.aspect < width * _MOST_STRETCH:
        axes.set_aspect(plane.aspect, adjustable="datalim")
    return figure, axes


def _colours(centroids: Floats, spans: Floats) -> Indices:
    """Each cluster's position in the palette, such that neighbouring clusters differ.

    Each in turn takes the colour whose nearest use is farthest away. So while the palette lasts,
    cluster i has colour i, which the web page relies on.
    """
    x, y = np.ascontiguousarray((centroids / np.where(spans, spans, 1)).T)
    nearest_use = np.full((len(PALETTE), len(x)), np.inf)
    colours = np.empty(len(x), np.int32)
    for at in range(len(x)):
        colours[at] = nearest_use[:, at].argmax()
        later = nearest_use[colours[at], at:]
        np.minimum(later, (x[at:] - x[at]) ** 2 + (y[at:] - y[at]) ** 2, out=later)
    return colours
