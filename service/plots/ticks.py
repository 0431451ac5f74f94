"""Ticks whose labels are easy to read and never run into each other."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from service.plots.style import FONT_SIZE
from service.plots.text import characters

_MOST_INTERVALS = 8
_GROUPED_FROM = 10_000
"""Smaller numbers get no thousands separator, so that years read as years."""
_SPACE = 3
"""Between two labels, in characters."""


def fit_ticks(axes: Axes, *, whole_x: bool = False, whole_y: bool = False) -> None:
    """`whole_x` and `whole_y` keep an axis's ticks at whole numbers."""
    axes.xaxis.set_major_locator(_SpacedLocator(whole_x))
    axes.yaxis.set_major_locator(MaxNLocator("auto", **_options(whole_y)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_GroupedFormatter())


def _options(whole: bool) -> dict[str, Any]:
    return {"steps": [1, 2, 5, 10], "integer": whole, "min_n_ticks": 1}


class _GroupedFormatter(ScalarFormatter):
    """Writes 1,500,000 where matplotlib would write 1.5 and put 1e6 in a corner."""

    def format_ticks(self, values: list[float]) -> list[str]:
        labels = super().format_ticks(values)
        if self.get_offset() or max(map(abs, values), default=0) < _GROUPED_FROM:
            return labels
        decimals = len(labels[0].partition(".")[2])
        return [self.fix_minus(f"{value + 0.0:,.{decimals}f}") for value in values]


class _SpacedLocator(MaxNLocator):
    """As many ticks along a horizontal axis as leave room for their labels."""

    def __init__(self, whole: bool) -> None:
        super().__init__(**_options(whole))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        inches = self.axis.axes.bbox.width / self.axis.axes.figure.dpi
        for intervals in range(_MOST_INTERVALS, 0, -1):
            self.set_params(nbins=intervals)
            ticks = super().tick_values(vmin, vmax)
            longest = max(map(len, self.axis.get_major_formatter().format_ticks(list(ticks))))
            room = characters(inches, FONT_SIZE) * (ticks[-1] - ticks[0]) / (len(ticks) - 1 or 1)
            if room >= (longest + _SPACE) * (vmax - vmin):
                break
        return ticks
