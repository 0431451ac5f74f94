"""A clustering job's rows by cluster, with its centroids or the paths that led to them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from service.plots.plane import Plane
from service.plots.sources import Source
from service.plots.style import (
    ALGORITHM_NAMES,
    INK,
    PALETTE,
    add_heading,
    add_legend,
    counted,
    draw_moves,
)
from tabular.arrays import Floats, Integers
from tabular.model import DROPPED, Model
from tabular.table import Table

_CELLS = np.array([320, 280])
"""Across and up. A cell is smaller than a dot, so one row for each covers what all would."""
_MOST_VECTOR_DOTS = 5000
_MOST_NUMBERED = 40
_MOST_STRETCH = 4


def draw_clusters(figure: Figure, source: Source) -> None:
    k, sse = len(source.result["centroids"]), source.result["sse"]
    heading = f"{counted(k, 'cluster')}, SSE {sse:{',.0f' if 1e5 <= sse < 1e15 else ',.6g'}}"
    axes, _, centroids = _draw_rows(figure, source, heading, opacity=0.75)
    if k > _MOST_NUMBERED:
        axes.plot(*centroids.T, "o", color=INK, ms=np.clip(40 / k**0.5, 0.5, 4), mew=0)
        return
    axes.plot(*centroids.T, "o", ms=13, mfc="white", mec=INK, mew=1)
    for number, (x, y) in enumerate(centroids):
        axes.text(x, y, str(number), size=7.5, weight="bold", ha="center", va="center_baseline")


def draw_path(figure: Figure, source: Source) -> None:
    heading = f"The centres' paths under {ALGORITHM_NAMES[source.job.request['algorithm']]}"
    axes, plane, centroids = _draw_rows(figure, source, heading, opacity=0.3)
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
    add_legend(figure, [axes])


def _draw_rows(
    figure: Figure, source: Source, heading: str, opacity: float
) -> tuple[Axes, Plane, Floats]:
    """Also gives the plane that the rows lie on, and the centroids on it."""
    columns = source.result["columns"]
    model = Model.from_arrays(columns, source.job.request["transform"], source.artifacts)
    table = Table.from_bundle(source.data)
    rows = table.select([table.find(name, "columns") for name in columns])
    labels = source.artifacts["labels"]
    if not (kept := labels != DROPPED).all():
        rows, labels = rows[kept], labels[kept]

    plane = Plane(rows, columns, model.transform)
    dots, centroids = plane.place_rows(rows, labels), plane.place_centres(model.centroids)
    width, height = spans = np.array([np.ptp(coordinate) for coordinate in dots.T])
    visible = _one_per_cell(dots, spans)
    dots, colours = dots[visible], _colours(centroids, spans)[labels[visible]]

    axes = figure.add_subplot(xlabel=plane.axis_names[0], ylabel=plane.axis_names[1])
    add_heading(axes, heading, ", ".join(filter(None, [counted(len(rows), "row"), plane.note])))
    size = np.clip(160 / len(dots) ** 0.5, 2.2, 6)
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
    if plane.is_to_scale and height / _MOST_STRETCH < width < height * _MOST_STRETCH:
        axes.set_aspect("equal", adjustable="datalim")
    if len(columns) == 1:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return axes, plane, centroids


def _one_per_cell(dots: Floats, spans: Floats) -> Integers:
    """A random row from each occupied cell. Unlike a sample, this keeps every outlier in view."""
    corner = np.array([coordinate.min() for coordinate in dots.T])
    across, up = ((dots - corner) / np.where(spans, spans, 1) * (_CELLS - 1)).astype(np.int32).T
    order = np.random.default_rng(0).permutation(len(dots))
    chosen = np.full(_CELLS, -1, np.int32)
    chosen[across[order], up[order]] = order
    return chosen[chosen >= 0]


def _colours(centroids: Floats, spans: Floats) -> Integers:
    """Give each cluster in turn the colour whose nearest use is farthest away."""
    x, y = np.ascontiguousarray((centroids / np.where(spans, spans, 1)).T)
    nearest_use = np.full((len(PALETTE), len(x)), np.inf)
    colours = np.empty(len(x), np.int32)
    for at in range(len(x)):
        colours[at] = nearest_use[:, at].argmax()
        later = nearest_use[colours[at], at:]
        np.minimum(later, (x[at:] - x[at]) ** 2 + (y[at:] - y[at]) ** 2, out=later)
    return colours
