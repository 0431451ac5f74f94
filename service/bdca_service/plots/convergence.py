"""The objective along a run's trace."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from bdca_service.plots.sources import Source
from bdca_service.plots.style import (
    ACCENT,
    ALGORITHM_NAMES,
    ORANGE,
    add_heading,
    add_legend,
    inches_across,
    new_figure,
)
from bdca_service.plots.text import name_columns
from bdca_service.plots.ticks import fit_ticks

_LOGARITHMIC_FROM = 20
"""A fall by this factor would flatten the rest of the curve on a linear axis."""
_MARKED_STEPS = {"poll": ("D", "poll move"), "search": ("o", "search move")}


def draw(source: Source) -> Figure:
    iterations, objectives, steps = (
        np.array([entry[name] for entry in source.trace])
        for name in ("iteration", "objective", "step")
    )
    request = source.job.request
    figure = new_figure(inches_across(source.width), 4.4)
    axes = figure.add_subplot(xlabel="iteration", ylabel="objective φ")
    fit_ticks(axes, whole_x=True)
    columns = source.result.get("columns")
    subject = f"k = {request['k']} on {name_columns(columns)}: " if columns else ""
    add_heading(
        figure,
        f"Convergence of {ALGORITHM_NAMES[request['algorithm']]}",
        f"{subject}from {objectives[0]:.6g} to {objectives[-1]:.6g}",
    )

    axes.plot(iterations, objectives, color=ACCENT, lw=1.8, marker="o", ms=4, markevery=[0, -1])
    for step, (marker, name) in _MARKED_STEPS.items():
        if (chosen := steps == step).any():
            axes.plot(iterations[chosen], objectives[chosen], marker, c=ORANGE, ms=3.5, label=name)
    if 0 < _LOGARITHMIC_FROM * objectives[-1] < objectives[0]:
        axes.set_yscale("log")
        # The default labels of a logarithmic axis are formulas, which the style turns off.
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(LogFormatter(labelOnlyBase=True))
    axes.grid(axis="y")
    add_legend(figure)
    return figure
