"""That what is drawn stands where the data says."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from bdca_service.plots.badges import spread
from bdca_service.plots.clustering import _colours
from bdca_service.plots.plane import Plane
from bdca_service.plots.style import new_figure
from bdca_service.plots.text import label
from bdca_service.plots.thinning import one_per_cell, rows_to_read
from bdca_service.plots.ticks import fit_ticks
from bdca_tabular.model import DROPPED, RowLabels
from tests.columns.fitting import fitted_transform


def plane_of(rows, transform, names=None):
    names = names or [f"c{at}" for at in range(rows.shape[1])]
    return Plane(rows, names, fitted_transform(transform, rows, names=names))


@pytest.mark.parametrize("transform", ["none", "standardize", "unit_length"])
@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_a_centroid_is_drawn_at_the_mean_of_its_dots(transform, dimension):
    rows = np.random.default_rng(0).normal(3, 1, (50, dimension)) * 10.0 ** np.arange(dimension)
    fitted = fitted_transform(transform, rows)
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


@pytest.mark.parametrize("transform", ["lonlat", "none"])
def test_a_map_has_north_up_whichever_column_comes_first(transform):
    rows = np.array([[59.0, 10.0], [61.0, 14.0]])
    plane = plane_of(rows, transform, ["lat", "lon"])
    np.testing.assert_allclose(plane.place_rows(rows, np.zeros(2, np.int32)), rows[:, ::-1])
    assert plane.axis_names(40) == ["lon", "lat"]
    assert plane.aspect == pytest.approx(2 if transform == "lonlat" else 1)


def test_places_around_the_date_line_stay_together():
    rows = np.array([[179.0, 0.0], [-179.0, 0.0]])
    dots = plane_of(rows, "lonlat").place_rows(rows, np.zeros(2, np.int32))
    np.testing.assert_allclose(dots[:, 0], [179, 181])


def test_a_principal_axis_names_its_columns_unless_it_mixes_many():
    rng = np.random.default_rng(0)
    wealth, age, noise = rng.normal(size=(3, 200))
    rows = np.column_stack([-4 * wealth, 5 * wealth, age, 0.1 * noise])
    across, up = plane_of(rows, "none", ["debt", "income", "age", "noise"]).axis_names(40)
    assert (across.splitlines()[0], up.splitlines()[0]) == ("+ income  − debt", "+ age")
    assert "a mix of many" in plane_of(rng.normal(size=(200, 300)), "none").axis_names(40)[0]


def test_the_numbers_of_crowded_centroids_are_apart_and_lone_ones_stay():
    wanted = np.vstack([np.random.default_rng(0).normal(10, 2, (30, 2)), [[190, 190]]])
    placed = spread(wanted, np.array([[0, 0], [200, 200]]))
    assert pdist(placed).min() > 14.5
    assert placed.min() > 0
    assert placed[-1].tolist() == [190, 190]


@pytest.mark.parametrize("limits", [(0, 1), (-3e6, 3e6), (1000.0001, 1000.0009), (0, 9e9)])
def test_tick_labels_do_not_touch(limits):
    axes = new_figure(2.8, 1).add_subplot(xlim=limits)
    fit_ticks(axes)
    axes.figure.draw_without_rendering()
    labels = [
        text for text in axes.get_xticklabels() if limits[0] <= text.get_position()[0] <= limits[1]
    ]
    boxes = [text.get_window_extent() for text in labels]
    assert boxes
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_sample_of_a_large_table_has_its_outlier_and_no_dropped_row():
    assignment = RowLabels(np.zeros(500_000, np.int32), np.ones(500_000))
    assignment.labels[::2], assignment.distances[::2] = DROPPED, np.nan
    assignment.distances[123_457] = 50
    rows = rows_to_read(assignment, dimension=768)
    assert 123_457 in rows
    assert len(rows) < 25_000
    assert (rows % 2).all()


def test_thinning_keeps_a_lone_outlier():
    dots = np.random.default_rng(0).normal(size=(200_000, 2))
    dots[123] = 50
    visible = one_per_cell(dots, np.ptp(dots, axis=0))
    assert 123 in visible
    assert len(visible) < 5000


def test_neighbouring_clusters_differ_in_colour():
    grid = np.argwhere(np.ones((12, 12))).astype(float)
    colours = _colours(grid, np.ones(2)).reshape(12, 12)
    assert np.diff(colours, axis=0).all()
    assert np.diff(colours, axis=1).all()


def test_a_label_is_one_short_line():
    assert label("a\nb\x01c") == "a b c"
    assert label("x" * 1000 + "_2024", 15) == "xxxxxxxxx…_2024"
