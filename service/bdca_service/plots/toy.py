"""A toy problem's contours, with one run's iterates or with the basins of many starts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdca_jobs.specs.toy import PATH_STEPS
from bdca_service.plots.sources import Source
from bdca_service.plots.style import (
    ACCENT,
    ALGORITHM_NAMES,
    INK,
    MUTED,
    ORANGE,
    PALETTE,
    add_heading,
    add_legend,
    draw_moves,
    inches_across,
    new_figure,
)
from bdca_service.plots.text import counted
from bdca_service.plots.ticks import fit_ticks

_CONTOURS = 16
_MOST_NAMED_BASINS = 8
_OTHER_BASINS = "#b4bac8"


def draw_path(source: Source) -> Figure:
    figure, axes = _draw_contours(source)
    result = source.result
    add_heading(
        figure,
        f"The iterates of {ALGORITHM_NAMES[source.job.request['algorithm']]}",
        f"end at {_point(result['x'])}, φ = {_number(result['objective'])}, "
        f"{'' if result['d_stationary'] else 'not '}d-stationary",
    )
    path = source.artifacts["path"]
    steps = source.artifacts["path_steps"][1:]
    for step, colour, line, name in (
        ("dca", ORANGE, "-", "DC step"),
        ("boost", ACCENT, "-", "boost"),
        ("poll", INK, "--", "poll move"),
    ):
        chosen = steps == PATH_STEPS.index(step)
        draw_moves(axes, path[:, None], chosen, color=colour, ls=line, marker=".", label=name)
    axes.plot(*path[0], "o", ms=7, mfc="white", mec=INK, label="start")
    axes.plot(*result["x"], "*", ms=13, color=INK, label="end")
    add_legend(figure)
    return figure


def draw_basins(source: Source) -> Figure:
    figure, axes = _draw_contours(source)
    request, basins = source.job.request, source.result["basins"]
    starts, ends = source.artifacts["sample_starts"], source.artifacts["sample_basins"]
    heading = f"Where {ALGORITHM_NAMES[request['algorithm']]} ends, by its start"
    shown = "" if len(starts) == request["starts"] else f"{len(starts):,} of "
    add_heading(figure, heading, shown + counted(request["starts"], "start"))

    size = np.clip(300 / max(1, len(starts)) ** 0.5, 3, 6)
    dots: dict[str, Any] = {"ms": size, "mew": 0, "alpha": 0.35, "rasterized": True}
    largest = sorted(range(len(basins)), key=lambda index: -basins[index]["count"])
    named = sorted(largest[:_MOST_NAMED_BASINS])
    for index, colour in zip(named, PALETTE, strict=False):
        basin = basins[index]
        axes.plot(*starts[ends == index].T, "o", c=colour, **dots)
        name = f"{_point(basin['x'])}: {basin['count'] / request['starts']:.1%}"
        axes.plot(*basin["x"], "*", ms=15, mfc=colour, mec=INK, zorder=4, label=name)
    if (others := ~np.isin(ends, named)).any():
        axes.plot(*starts[others].T, "o", c=_OTHER_BASINS, label="other", **dots)
    add_legend(figure)
    return figure


def _draw_contours(source: Source) -> tuple[Figure, Axes]:
    width = inches_across(source.width)
    figure = new_figure(width, min(width + 1.4, 6.8))
    axes = figure.add_subplot(xlabel="x₁", ylabel="x₂")
    fit_ticks(axes)
    x, y, objective = (source.artifacts[f"grid_{name}"] for name in ("x", "y", "objective"))
    # Evenly spaced levels would crowd where φ is steep, and leave blank the minima where runs end.
    shares = np.linspace(0, 1, _CONTOURS + 2)[1:-1] ** 2
    levels = np.unique(objective.min() + shares * np.ptp(objective))
    axes.contour(
        x, y, objective, levels, colors=MUTED, linewidths=0.5, linestyles="-", alpha=0.6, zorder=1
    )
    return figure, axes


def _point(x: list[float]) -> str:
    return f"({', '.join(map(_number, x))})"


def _number(value: float) -> str:
    """Rounded so that a run's last iterate reads as its limit. Adding zero turns -0.0 into 0.0."""
    return f"{round(value, 5) + 0.0:.5g}".replace("-", "−")
