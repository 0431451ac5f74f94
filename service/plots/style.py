"""The look that all plots share, and how names and paths are put on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tabular.arrays import Floats, Mask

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
    "figure.figsize": (6.4, 5.8),
    "figure.dpi": 160,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.1,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 10.5,
    "text.color": INK,
    "axes.titlesize": 10.5,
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
}

_LONGEST_LABEL = 48
_LONGEST_LIST = 36


def label(text: str) -> str:
    """A user's text on one short line, without the control characters that XML forbids."""
    line = "".join(character if character.isprintable() else " " for character in text)
    return line if len(line) <= _LONGEST_LABEL else line[: _LONGEST_LABEL - 1] + "…"


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def name_columns(columns: Sequence[str]) -> str:
    listed = ", ".join(columns)
    return label(listed) if len(listed) <= _LONGEST_LIST else f"{len(columns):,} columns"


def add_heading(axes: Axes, heading: str, caption: str) -> None:
    axes.set_title(heading, loc="left", pad=22, size=12, weight="bold", color=INK)
    axes.annotate(caption, (0, 1), (0, 7), "axes fraction", "offset points", size=9.5, color=MUTED)
    # A scale such as 1e6 would stand where the caption starts.
    axes.yaxis.get_offset_text().set(x=-0.02, horizontalalignment="right")


def add_legend(figure: Figure, axes: Sequence[Axes], columns: int = 5) -> None:
    """Below the plot, where it hides nothing."""
    entries = {
        name: handle
        for panel in axes
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def draw_moves(axes: Axes, iterates: Floats, chosen: Mask, **style: Any) -> None:
    """Draw the chosen moves of one or more points as a single line with gaps.

    `iterates` has shape (n, points, 2); `chosen` has one entry for each of the n − 1 moves.
    """
    tails, heads = iterates[:-1][chosen].reshape(-1, 2), iterates[1:][chosen].reshape(-1, 2)
    moved = (tails != heads).any(axis=1)
    if moved.any():
        gaps = np.full((moved.sum(), 2), np.nan)
        axes.plot(*np.stack([tails[moved], heads[moved], gaps], axis=1).reshape(-1, 2).T, **style)
