"""A sweep's scores against k."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from service.plots.sources import Source
from service.plots.style import ACCENT, ORANGE, add_legend, name_columns

_SCORES = {
    "sse": ("SSE", "look for the elbow"),
    "silhouette": ("silhouette", "higher is better"),
    "calinski_harabasz": ("Calinski–Harabasz", "higher is better"),
    "davies_bouldin": ("Davies–Bouldin", "lower is better"),
}


def draw(figure: Figure, source: Source) -> None:
    scores, suggested = source.result["scores"], source.result["suggested_k"]
    figure.suptitle(f"Which k for {name_columns(source.result['columns'])}?")
    figure.set_figwidth(7.6)
    panels = figure.subplots(2, 2, sharex=True).ravel()
    for axes, (field, (name, reading)) in zip(panels, _SCORES.items(), strict=True):
        # An undefined score becomes NaN, which leaves a gap.
        values = np.array([score[field] for score in scores], dtype=float)
        axes.plot([score["k"] for score in scores], values, "o-", color=ACCENT, ms=3.5)
        if suggested is not None:
            axes.axvline(suggested, color=ORANGE, ls="--", label=f"suggested k = {suggested}")
        axes.set(ylabel=name, title=reading)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axes.grid(axis="y")
    for axes in panels[2:]:
        axes.set_xlabel("k")
    add_legend(figure, panels)
