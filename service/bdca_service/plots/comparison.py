"""The paper's comparison: objectives and time ratios over sorted starts, one panel for each k."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdca_service.plots.sources import Source
from bdca_service.plots.style import (
    ALGORITHM_NAMES,
    ORANGE,
    add_heading,
    add_legend,
    inches_across,
    new_figure,
)
from bdca_service.plots.text import name_columns
from bdca_service.plots.ticks import fit_ticks
from bdca_solver.arrays import Floats
from bdca_tabular.documents import Document

_MOST_PANELS = 12
_NARROWEST_PANEL = 3.8
"""In inches."""
# Each mark is smaller than those drawn before it, so that equal objectives all stay visible.
_MARKS = (
    ("o", "#8db4ee", 7),
    ("s", "#2c3cb0", 3.8),
    ("^", "#20b486", 3.5),
    ("v", "#e8508a", 3),
    ("D", "#1b2134", 1.5),
)

Start = dict[str, Document]
"""The runs from one start, by algorithm."""


def draw(source: Source) -> Figure:
    algorithms = source.job.request["algorithms"]
    starts: dict[int, dict[int, Start]] = defaultdict(lambda: defaultdict(dict))
    for run in source.result["runs"]:
        if run["stop_reason"] != "cancelled":
            starts[run["k"]][run["start"]][run["algorithm"]] = run

    ks = list(starts)[:_MOST_PANELS]
    across = 1 if len(ks) <= 1 else 2 if len(ks) <= 6 else 3
    width = inches_across(source.width, 2.4 + 4.2 * across)
    across = max(1, min(across, int(width / _NARROWEST_PANEL)))
    down = math.ceil(len(ks) / across)
    figure = new_figure(width, 1.6 + 2.8 * down)
    cut = f" (the first {len(ks)} of {len(starts)} values of k)" if len(ks) < len(starts) else ""
    add_heading(figure, f"The same starts on {name_columns(source.result['columns'])}{cut}")
    for number, k in enumerate(ks, start=1):
        axes = figure.add_subplot(down, across, number, title=f"k = {k}")
        # A cancelled job may have left a start with only some of its runs.
        whole = [start for start in starts[k].values() if len(start) == len(algorithms)]
        _draw_panel(axes, whole, algorithms)
    add_legend(figure)
    return figure


def _draw_panel(axes: Axes, starts: list[Start], algorithms: list[str]) -> None:
    def values(field: str, algorithm: str) -> Floats:
        return np.array([start[algorithm][field] for start in starts])

    first, *others = algorithms
    gaps = values("objective", first) - (values("objective", others[0]) if others else 0)
    order, places = np.argsort(-gaps), np.arange(1, len(starts) + 1)
    for algorithm, (marker, colour, size) in zip(algorithms, _MARKS, strict=False):
        objectives = values("objective", algorithm)[order]
        axes.plot(places, objectives, marker, c=colour, ms=size, label=ALGORITHM_NAMES[algorithm])
    axes.set(xlabel=f"start, by falling {'gap' if others else 'objective'}", ylabel="objective φ")
    fit_ticks(axes, whole_x=True)
    if not others:
        return
    ratios = values("seconds", first) / values("seconds", others[0])
    name = f"time of {ALGORITHM_NAMES[first]} / time of {ALGORITHM_NAMES[others[0]]}"
    right = axes.twinx()
    right.plot(places, ratios[order], "x", color=ORANGE, ms=4, label=name)
    right.axhline(1, color=ORANGE, lw=0.7, ls=":")
    right.set_ylabel("time ratio", color=ORANGE)
    right.set_ylim(bottom=0)
    right.tick_params(axis="y", colors=ORANGE)
    right.spines.right.set(visible=True, color=ORANGE)
