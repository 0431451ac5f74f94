"""Small and extreme inputs whose right answers are known."""

import tracemalloc

import numpy as np
import pytest

from bdca_solver import Params, cluster
from tests.clustering import oracle
from tests.clustering.oracle import ALGORITHMS, blobs


@pytest.mark.parametrize(
    ("points", "k", "options", "sse"),
    [
        ([1, 2, 6], 1, {}, 14),
        ([1, 2, 6], 3, {}, 0),
        ([0.1] * 40 + [0.7] * 3, 2, {}, 0),
        ([[1, 2, 3, 4, 5], [1, 2, 3, 4, 7]], 1, {}, 2),
        ([1, 2, 3], 3, {"init": [4, 0, 1]}, 0),
        ([1, 2, 3], 3, {"init": [2, 2, 2]}, 0),
        ([0, 1, 10, 11], 2, {"init": [1e100, -1e100]}, 1),
        ([0, 1, 10, 11, 20, 21], 3, {"init": [0, 1, 15.5]}, 1.5),
        ([0, 1, 10, 11, 20, 21], 3, {"init": [0, 1, 15.5], "algorithm": "dca"}, 101),
        (1.7e9 + np.array([0, 1, 10, 11]), 2, {}, 1),
        ([1.0001, 0.9999, -1.0001, -0.9999], 2, {}, 4e-8),
        ([0, 1, 10, 11, 1e15], 3, {}, 1),
        ([[1e300, 0], [1e300, 1], [1e300, 10], [1e300, 11]], 2, {}, 1),
        (1e150 * np.array([0, 1, 10, 11]), 2, {}, 1e300),
        ([[2, 0], [2, 1], [3, 0], [0, 2], [1, 2]], 2, {}, 11 / 6),
        ([0, 1], 1, {"weights": [2, 2]}, 1),
        ([0, 1, 10, 11, 1000], 2, {"weights": [1, 1, 1, 1, 0]}, 1),
        ([0, 1, 10, 11], 2, {"weights": [1e20, 1, 1, 1]}, 1.5),
        ([0, 1, 10, 11], 2, {"weights": [1e-300] * 4}, 1e-300),
    ],
)
def test_known_sums_of_squares(points, k, options, sse):
    result = cluster(points, k, **options)
    assert result.sse == pytest.approx(sse, rel=1e-9, abs=0)
    assert result.sizes.all()
    assert result.d_stationary


@pytest.mark.parametrize("constant", [0, 7])
def test_points_too_close_to_square_are_still_told_apart(constant):
    result = cluster([[constant, 1e-200 * value] for value in (0, 1, 10, 11)], 2)
    assert result.labels.tolist() == [0, 0, 1, 1]
    assert result.centroids[:, 1] / 1e-200 == pytest.approx([0.5, 10.5])
    assert result.distances / 1e-200 == pytest.approx([0.5] * 4)


def test_a_tie_is_critical_but_not_d_stationary():
    points, start = [-1, 1, 2], [0, 2]
    stuck = cluster(points, 2, algorithm="dca", init=start)
    assert (stuck.sse, stuck.d_stationary) == (2, False)
    for algorithm in ("dca_plus", "bdca_plus", "auto"):
        result = cluster(points, 2, algorithm=algorithm, init=start)
        assert (result.sse, result.d_stationary) == (pytest.approx(0.5), True)


def test_given_centres_keep_their_order():
    assert cluster([0, 1, 10, 11], 2, init=[9, 2]).centroids.tolist() == [[10.5], [0.5]]


def test_a_mean_that_no_double_holds_is_not_certified():
    points = 2.0**53 + np.array([0, 2, 4, 6, 8])
    result = cluster(points, 2)
    oracle.assert_consistent(result, points[:, None])
    tied = len(set(np.abs(points[2] - result.centroids.ravel()))) == 1
    assert result.d_stationary == (not result.warnings)
    assert not (tied and result.d_stationary)


def test_distances_that_underflow_are_not_certified():
    result = cluster(1e-170 * np.array([0, 1, 10, 11]), 2, init=[5, 6])
    assert not result.d_stationary
    assert "precision" in [warning.code for warning in result.warnings]


def test_a_callback_cannot_change_the_run():
    with pytest.raises(ValueError, match="read-only"):
        cluster([0, 1, 10], 2, algorithm="dca", callback=lambda progress: progress.x.fill(0))


def test_far_outliers_that_a_sample_misses_get_their_own_centres():
    points = blobs(100_000, 2, 5)
    points[[7, 50_001, 99_998]] = [[1e4, 0], [0, 1e4], [-1e4, -1e4]]
    assert sorted(cluster(points, 8, effort="fast").sizes)[:3] == [1, 1, 1]


def test_mostly_one_value():
    points = np.zeros(50_000)
    points[::500] = np.arange(100)
    assert cluster(points, 100, effort="fast").sse == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_published_algorithms_end_on_unfit_parameters(algorithm):
    points = blobs(50, 2, 3)
    for params in (Params(eps1=0), Params(mu=1e300, lambda1=1e300)):
        result = cluster(points, 3, algorithm=algorithm, params=params)
        assert result.stop_reason == "converged"
        oracle.assert_consistent(result, points)
    huge = cluster(points * 1e9, 3, algorithm=algorithm)
    assert "scale" in [warning.code for warning in huge.warnings]


def test_many_centres_need_no_table_of_all_distances():
    points = np.random.default_rng(0).random((200_000, 2))
    tracemalloc.start()
    result = cluster(points, 5000, effort="fast")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.d_stationary
    assert peak < points.shape[0] * 5000 // 4


@pytest.mark.parametrize(
    ("points", "k", "options", "message"),
    [
        ([1, 1, 2, 2], 3, {}, "only 2 distinct"),
        ([0.0, -0.0], 2, {}, "only 1 distinct"),
        ([1, 2, 3], 3, {"weights": [1, 1, 0]}, "only 2 distinct"),
        ([1, 2], 0, {}, "k must be"),
        ([1, 2], 1.5, {}, "k must be"),
        ([], 1, {}, "rows and columns"),
        ([[1, 2], [3]], 1, {}, "real numbers"),
        (["1", "2"], 1, {}, "real numbers"),
        (np.ma.masked_equal([0, -999, 1], -999), 1, {}, "masked"),
        ([1, 2], 1, {"max_iterations": 2.5}, "whole number"),
        ([1j, 2], 1, {}, "real numbers"),
        ([[1, 2], [3, np.nan]], 1, {}, r"points\[1, 1\] is nan"),
        ([1e200, -1e200], 1, {}, "overflow"),
        ([1, 2], 1, {"init": [1e200]}, "overflow"),
        ([1, 2], 1, {"init": [[1, 2]]}, "init must have shape"),
        ([1, 2], 1, {"init": "random"}, "init must be"),
        ([1, 2], 1, {"weights": [1, -1]}, "not negative"),
        ([1, 2], 1, {"weights": [0, 0]}, "not all zero"),
        ([1, 2], 1, {"weights": [1]}, "weights must have shape"),
        ([1, 2], 1, {"seed": -1}, "seed must be"),
        ([1, 2], 1, {"threads": 0}, "threads must be"),
        ([1, 2], 1, {"algorithm": "lloyd"}, "algorithm must be"),
        ([1, 2], 1, {"effort": "more"}, "effort must be"),
        ([1, 2], 1, {"params": Params()}, "would ignore"),
        ([1, 2], 1, {"algorithm": "dca", "effort": "fast"}, "effort would be ignored"),
    ],
)
def test_unfit_input_is_refused_with_its_cause(points, k, options, message):
    with pytest.raises(ValueError, match=message):
        cluster(points, k, **options)
