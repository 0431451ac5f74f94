"""That what is drawn stands where the data says."""

import numpy as np
import pytest

from service.plots.clustering import _colours, _one_per_cell
from service.plots.plane import Plane
from service.plots.style import label
from tabular.transforms import Transform


def plane_of(rows, transform):
    names = [f"c{at}" for at in range(rows.shape[1])]
    return Plane(rows, names, Transform.fit(transform, rows, None))


@pytest.mark.parametrize("transform", ["none", "standardize", "unit_length"])
@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_a_centroid_is_drawn_at_the_mean_of_its_dots(transform, dimension):
    rows = np.random.default_rng(0).normal(3, 1, (50, dimension)) * 10.0 ** np.arange(dimension)
    fitted = Transform.fit(transform, rows, None)
    centroid = fitted.undo(fitted.apply(rows).mean(axis=0, keepdims=True))
    plane = plane_of(rows, transform)
    dots = plane.place_rows(rows, np.zeros(50, np.int32))
    np.testing.assert_allclose(plane.place_centres(centroid)[0], dots.mean(axis=0), atol=1e-9)


def test_a_flat_cloud_is_projected_without_distortion():
    rng = np.random.default_rng(0)
    flat = rng.normal(size=(40, 2))
    rows = 1e6 + flat @ np.linalg.qr(rng.normal(size=(7, 2)))[0].T
    dots = plane_of(rows, "none").place_rows(rows, np.zeros(40, np.int32))
    distances = [np.linalg.norm(points - points[0], axis=1) for points in (dots, flat)]
    np.testing.assert_allclose(*distances, atol=1e-6)


def test_longitudes_past_180_are_drawn_beside_their_centroid():
    rows = np.array([[350.0, 40.0]])
    dots = plane_of(rows, "lonlat").place_rows(rows, np.zeros(1, np.int32))
    np.testing.assert_allclose(dots, [[-10, 40]])


def test_thinning_keeps_a_lone_outlier():
    dots = np.random.default_rng(0).normal(size=(200_000, 2))
    dots[123] = 50
    visible = _one_per_cell(dots, np.ptp(dots, axis=0))
    assert 123 in visible
    assert len(visible) < 5000


def test_neighbouring_clusters_differ_in_colour():
    grid = np.argwhere(np.ones((12, 12))).astype(float)
    colours = _colours(grid, np.ones(2)).reshape(12, 12)
    assert np.diff(colours, axis=0).all()
    assert np.diff(colours, axis=1).all()


def test_a_label_is_one_short_line():
    assert label("a\nb\x01c") == "a b c"
    assert label("x" * 1000) == "x" * 47 + "…"
