"""Numbers a plot's centroids, moving each number aside where it would cover another."""

import numpy as np
from matplotlib.axes import Axes

from bdca_service.plots.style import INK
from bdca_solver.arrays import Floats

_DIAMETER = 14.5
"""Of a badge, in points."""
_SPACING = _DIAMETER + 1.5
_RINGS = 8


def number_centroids(axes: Axes, centroids: Floats) -> None:
    """Call this last: it fixes the layout, since what collides depends on the axes' final size."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    axes.update_datalim(centroids)
    axes.autoscale_view()
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    axes.set_autoscale_on(False)

    points_per_pixel = 72 / figure.dpi
    wanted = axes.transData.transform(centroids) * points_per_pixel
    placed = spread(wanted, axes.bbox.get_points() * points_per_pixel)
    badges = axes.transData.inverted().transform(placed / points_per_pixel)
    for number, (centroid, badge) in enumerate(zip(centroids, badges, strict=True)):
        if (placed[number] != wanted[number]).any():
            axes.plot(*np.transpose([centroid, badge]), "o-", color=INK, lw=0.7, ms=3)
        x, y = badge
        axes.text(x, y, str(number), size=8, weight="bold", ha="center", va="center_baseline")
    axes.plot(*badges.T, "o", ms=_DIAMETER, mfc="white", mec=INK, mew=1, clip_on=False)


def spread(wanted: Floats, box: Floats) -> Floats:
    """For each wanted position (k, 2), the nearest where a badge covers no other badge or centroid.

    `box` holds the lower left and upper right corners that a moved badge stays within.
    """
    turns = [(ring, step / (12 * ring)) for ring in range(1, _RINGS) for step in range(12 * ring)]
    offsets = np.array([0, *(_SPACING * ring * np.exp(2j * np.pi * turn) for ring, turn in turns)])
    centroids = wanted @ np.array([1, 1j])
    (left, bottom), (right, top) = box + np.array([[1], [-1]]) * _DIAMETER / 2
    placed = centroids.copy()
    for index, centroid in enumerate(centroids):
        candidates = centroid + offsets
        x, y = candidates.real, candidates.imag
        free = (offsets == 0) | ((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        free &= (abs(candidates[:, None] - placed[:index]) >= _SPACING).all(axis=1)
        free &= (abs(candidates[:, None] - np.delete(centroids, index)) >= 0.6 * _SPACING).all(1)
        placed[index] = candidates[free.argmax()]
    return np.column_stack([placed.real, placed.imag])
