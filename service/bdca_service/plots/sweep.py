"""A sweep's scores against k."""

import numpy as np
from matplotlib.figure import Figure

from bdca_service.plots.sources import Source
from bdca_service.plots.style import (
    ACCENT,
    ORANGE,
    add_heading,
    add_legend,
    inches_across,
    new_figure,
)
from bdca_service.plots.text import name_columns
from bdca_service.plots.ticks import fit_ticks

_TWO_PANELS_FROM = 5
"""The width, in inches, from which panels stand side by side."""
_SCORES = {
    "sse": ("SSE", "look for the elbow"),
    "silhouette": ("silhouette", "higher is better"),
    "calinski_harabasz": ("Calinski–Harabasz", "higher is better"),
    "davies_bouldin": ("Davies–Bouldin", "lower is better"),
}


def draw(source: Source) -> Figure:
    scores, suggested = source.result["scores"], source.result["suggested_k"]
    ks = [score["k"] for score in scores]
    width = inches_across(source.width, 7.6)
    across = 2 if width >= _TWO_PANELS_FROM else 1
    figure = new_figure(width, 5.8 if across == 2 else 8)
    add_heading(figure, f"Which k for {name_columns(source.result['columns'])}?")
    panels = figure.subplots(len(_SCORES) // across, across, sharex=True).ravel()
    for axes, (field, (name, reading)) in zip(panels, _SCORES.items(), strict=True):
        # An undefined score becomes NaN, which leaves a gap.
        values = np.array([score[field] for score in scores], dtype=float)
        axes.plot(ks, values, "o-", color=ACCENT, ms=3.5)
        deciding = np.array([score.get("deciding_silhouette") for score in scores], dtype=float)
        if field == "silhouette" and (abs(deciding - values) > 0).any():
            axes.plot(ks, deciding, "o:", color=ACCENT, mfc="white", label="without extreme rows")
        if suggested is not None:
            axes.axvline(suggested, color=ORANGE, ls="--", label=f"suggested k = {suggested}")
        axes.set(ylabel=name, title=reading)
        fit_ticks(axes, whole_x=True)
        axes.grid(axis="y")
    for axes in panels[-across:]:
        axes.set_xlabel("k")
    add_legend(figure)
    return figure
