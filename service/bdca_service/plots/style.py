"""The look that all plots share, and their figures, headings and legends."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdca_service.plots.text import characters, wrap
from bdca_solver.arrays import Flags, Floats

FONT_SIZE = 10
INK = "#1b2134"
MUTED = "#5a6379"
ACCENT = "#3b4fd8"
ORANGE = "#e08600"
PALETTE = (
    *("#4c6ef5", "#f59f00", "#20b486", "#e8508a", "#845ef7", "#22b8cf"),
    *("#f76740", "#82c91e", "#b5773b", "#da77f2", "#5c7c99", "#d4c11c"),
)
ALGORITHM_NAMES = {
    "auto": "auto",
    "dca": "DCA",
    "bdca": "BDCA",
    "dca_plus": "DCA+",
    "bdca_plus": "BDCA+",
}

STYLE: dict[str, Any] = {
    # A user's `$` is no formula, and text in an SVG stays text.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "agg.path.chunksize": 10_000,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.1,
    "font.size": FONT_SIZE,
    "text.color": INK,
    "axes.formatter.limits": (-5, 15),
    "axes.formatter.offset_threshold": 7,
    "axes.titlesize": FONT_SIZE,
    "axes.titlecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#b4bac8",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": "#e9ecf2",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.4,
}

_PIXELS_PER_INCH = 100
"""Of the screen on which a plot is shown. At this scale its text is as large as a web page's."""
_DPI = 160
_FEWEST_PIXELS = 1024
"""Across a PNG, so that a narrow plot stays sharp on a phone's dense screen."""
_CAPTION_SIZE = 9.5
_HEADING_SIZE = 12


def inches_across(width: int | None, default: float = 6.4) -> float:
    """The width of a figure that is to be shown `width` pixels wide."""
    return default if width is None else width / _PIXELS_PER_INCH


def new_figure(width: float, height: float) -> Figure:
    """Both sizes are in inches."""
    return Figure((width, height), dpi=max(_DPI, _FEWEST_PIXELS / width), layout="constrained")


def add_heading(figure: Figure, heading: str, caption: str = "") -> None:
    """Put both in the top left corner, on as many lines as they need, and the plot below them."""
    width, height = figure.get_size_inches()
    margin = top = 0.1
    for text, size, style in (
        (heading, _HEADING_SIZE, {"weight": "bold"}),
        (caption, _CAPTION_SIZE, {"color": MUTED}),
    ):
        # Bold letters are wider.
        lines = wrap(text, width - 2 * margin, size * (1.1 if "weight" in style else 0.95))
        figure.text(margin / width, 1 - top / height, lines, style, size=size, va="top")
        top += len(lines.splitlines()) * 1.35 * size / 72
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - top / height))


def add_legend(figure: Figure) -> None:
    """Below the plot, where it hides nothing, in as many columns as fit."""
    entries = {
        name: handle
        for panel in figure.axes
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        # An entry's mark and gaps take the room of some six characters.
        room = characters(figure.get_figwidth(), _CAPTION_SIZE)
        widths = sorted((len(name) + 6 for name in entries), reverse=True)
        columns = max(1, int((np.cumsum(widths) <= room).sum()))
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def draw_moves(axes: Axes, iterates: Floats, chosen: Flags, **style: Any) -> None:
    """Draw the chosen moves of one or more points as a single line with gaps.

    `iterates` has shape (n, points, 2); `chosen` has one entry for each of the n − 1 moves.
    """
    tails, heads = iterates[:-1][chosen].reshape(-1, 2), iterates[1:][chosen].reshape(-1, 2)
    moved = (tails != heads).any(axis=1)
    if moved.any():
        gaps = np.full((moved.sum(), 2), np.nan)
        axes.plot(*np.stack([tails[moved], heads[moved], gaps], axis=1).reshape(-1, 2).T, **style)
