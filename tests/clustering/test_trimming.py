"""Trimmed k-means: the farthest rows move no centroid."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array

from bdca_solver import KMeans, cluster
from bdca_solver.clustering.api import merge_islands, search_island
from bdca_solver.options import ISLANDS
from tests.clustering import oracle
from tests.clustering.oracle import awkward_case, blobs


def assert_trimmed(result, points, weights, share):
    table, out, counted = oracle.squares(points, result.centroids), result.outliers, weights > 0
    np.testing.assert_allclose(result.distances**2, table.min(axis=1), rtol=1e-9, atol=1e-12)
    assert out[counted].sum() == math.ceil(share * counted.sum() - 1e-9)
    assert result.distances[~out].max() <= min(result.distances[out].min(), result.cutoff)
    assert result.sse == pytest.approx((weights * table.min(axis=1))[~out].sum(), 1e-9, 1e-12)
    assert result.sizes.sum() == len(points)
    for label, centroid in enumerate(result.centroids):
        if result.d_stationary and (kept := (result.labels == label) & ~out & counted).any():
            mean = np.average(points[kept], axis=0, weights=weights[kept])
            np.testing.assert_allclose(centroid, mean, atol=1e-9)


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_a_run_ends_on_the_means_of_the_nearest_rows(form):
    for seed in range(60):
        points, weights, k = awkward_case(seed)
        share, trace = [0.01, 0.1, 0.3, 0.49, 0.05][seed % 5], []
        k = max(1, min(k, np.count_nonzero(weights) // 2))
        options = {"weights": weights, "outliers": share, "seed": seed}
        result = cluster(form(points), k, callback=trace.append, **options)
        assert_trimmed(result, points, weights, share)
        assert result.d_stationary, seed
        assert all(b.objective <= a.objective for a, b in itertools.pairwise(trace))
        stopped = cluster(form(points), k, max_iterations=1, **options)
        assert_trimmed(stopped, points, weights, share)


@pytest.mark.parametrize(
    ("rows", "columns", "k", "options"),
    [
        (950, 2, 1, {}),
        (950, 1, 3, {}),
        (1900, 3, 8, {"effort": "fast"}),
        (1900, 3, 8, {"init": "uniform"}),
        (38_000, 4, 6, {}),
        (2850, 100, 10, {}),
        (950, 20, 4, {"form": csr_array}),
    ],
)
@pytest.mark.parametrize("distance", [300, 1e12])
def test_far_rows_leave_the_clean_centroids_alone(rows, columns, k, options, distance):
    options, random = dict(options), np.random.default_rng(rows)
    form, clean = options.pop("form", np.asarray), blobs(rows, columns, k, seed=1, apart=12)
    far = random.standard_normal((rows // 19, columns))
    far *= distance * random.uniform(1, 9, (len(far), 1)) / np.linalg.norm(far, axis=1)[:, None]
    points, weights = np.vstack([far, clean]), random.uniform(1, 3, len(far) + rows)
    result = cluster(form(points), k, weights=weights, outliers=0.05, **options)
    expected = cluster(clean, k, weights=weights[len(far) :])
    assert np.flatnonzero(result.outliers).tolist() == list(range(len(far)))
    np.testing.assert_allclose(result.centroids, expected.centroids, atol=1e-9)
    assert result.sse == pytest.approx(expected.sse)
    assert result.d_stationary
    assert not result.optimal


def test_directions_that_fit_no_cluster_are_outliers():
    clean = blobs(380, 30, 3, apart=20)
    points = np.vstack([clean, np.random.default_rng(5).standard_normal((20, 30))])
    result = cluster(points, 3, metric="cosine", outliers=0.05)
    assert result.outliers[380:].all()
    np.testing.assert_allclose(result.centroids, cluster(clean, 3, metric="cosine").centroids)


def test_a_start_on_an_outlier_or_in_the_smaller_group_is_left():
    points = [0, 1, 2, 10, 11, 12, 1000]
    assert cluster(points, 2, init=[6, 1000], outliers=1 / 7).sse == 4
    assert cluster(points[1:6], 1, init=[1], outliers=0.4).centroids.tolist() == [[11]]


def test_a_tie_at_the_cutoff_is_not_an_end():
    result = cluster([-1, -1, 2, -2], 1, init=[0], outliers=0.25, effort="fast")
    assert (result.outliers.tolist(), result.d_stationary) == ([False, False, True, False], True)


def test_threads_and_islands_change_no_bit():
    points, options = blobs(9000, 8, 12), {"outliers": 0.03, "seed": 2}
    whole = cluster(points, 9, effort="thorough", threads=1, **options)
    islands = [search_island(points, 9, at, threads=2, **options) for at in range(ISLANDS)]
    assert merge_islands(points, islands, **options).centroids.tolist() == whole.centroids.tolist()


def test_the_estimator_keeps_the_flags_and_the_cutoff():
    fitted = KMeans(2, outliers=0.2, random_state=0).fit([[0], [2], [10], [12], [99]])
    assert fitted.outliers_.tolist() == [False] * 4 + [True]
    assert (fitted.inertia_, fitted.cutoff_) == (4, pytest.approx(1))
    assert fitted.labels_.tolist() == [0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outliers": 0.5}, "below 0.5, not 0.5"),
        ({"outliers": math.nan}, "not nan"),
        ({"outliers": 0.4}, "keeps 2 of 4 rows, but k is 3"),
        ({"outliers": 0.1, "algorithm": "dca"}, "outliers would be ignored by dca"),
        ({"outliers": 0.1, "max_size": 3}, "outliers cannot be used with max_size"),
    ],
)
def test_what_cannot_be_trimmed_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cluster([0, 1, 2, 3], 3, **options)
