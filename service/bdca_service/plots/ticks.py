"""Ticks whose labels are easy to read and never run into each other."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from bdca_service.plots.style import FONT_SIZE
from bdca_service.plots.text import abbreviation, characters

_MOST_INTERVALS = 8
_GROUPED_FROM = 10_000
"""Smaller numbers get no thousands separator, so that years read as years."""
_ABBREVIATED_FROM = 1e6
_SPACE = 2.5
"""Between two labels, in characters."""


def fit_ticks(axes: Axes, *, whole_x: bool = False, whole_y: bool = False) -> None:
    """`whole_x` and `whole_y` keep an axis's ticks at whole numbers."""
    axes.xaxis.set_major_locator(_SpacedLocator(whole_x))
    axes.yaxis.set_major_locator(MaxNLocator("auto", **_options(whole_y)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_PlainFormatter())


def _options(whole: bool) -> dict[str, Any]:
    return {"steps": [1, 2, 5, 10], "integer": whole, "min_n_ticks": 1 if whole else 2}


class _PlainFormatter(ScalarFormatter):
    """Writes 25,000 and 1.5M, where matplotlib would write 25000, or 1.5 and 1e6 in a corner."""

    def format_ticks(self, values: list[float]) -> list[str]:
        labels = super().format_ticks(values)
        largest = max(map(abs, values), default=0)
        if self.get_offset() or largest < _GROUPED_FROM:
            return labels
        unit, suffix = abbreviation(largest) if largest >= _ABBREVIATED_FROM else (1, "")
        scaled = (round(value / unit, 9) for value in values)
        return [self.fix_minus(f"{value:,.12g}{suffix}") if value else "0" for value in scaled]


class _SpacedLocator(MaxNLocator):
    """As many ticks along a horizontal axis as leave room for their labels."""

    def __init__(self, whole: bool) -> None:
        super().__init__(**_options(whole))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        inches = self.axis.axes.bbox.width / self.axis.axes.figure.dpi
        for intervals in range(_MOST_INTERVALS, 0, -1):
            self.set_params(nbins=intervals, min_n_ticks=1)
            ticks = super().tick_values(vmin, vmax)
            longest = max(map(len, self.axis.get_major_formatter().format_ticks(list(ticks))))
            room = characters(inches, FONT_SIZE) * (ticks[-1] - ticks[0]) / (len(ticks) - 1 or 1)
            if room >= (longest + _SPACE) * (vmax - vmin):
                break
        return ticks
