"""Clustering under limits on sizes and weights, against SciPy's linear programming."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from bdca import KMeans
from bdca_solver import cluster
from bdca_solver.errors import InfeasibleError
from tests.clustering import oracle
from tests.clustering.oracle import EFFORTS, awkward_case, blobs

STOPS = [
    ("iteration_limit", {"max_iterations": 1}),
    ("time_limit", {"time_limit_s": 1e-9}),
    ("cancelled", {"cancelled": lambda: True}),
    ("cancelled", {"callback": lambda progress: True}),
]


def least_sse(points, centres, weights, low, high):
    """Over all labels that keep the limits on sizes."""
    costs = weights[:, None] * oracle.squares(points, centres)
    count, k = costs.shape
    rows, sizes = (
        sparse.kron(sparse.eye(count), np.ones(k)),
        sparse.kron(np.ones(count), sparse.eye(k)),
    )
    bounds = np.repeat([high, -low], k)
    return linprog(costs.ravel(), sparse.vstack([sizes, -sizes]), bounds, rows, np.ones(count)).fun


def assert_whole(result, points, weights, low=0, high=np.inf, max_weight=np.inf):
    """The limits are kept, and every field belongs to the labels."""
    squares = ((points - result.centroids[result.labels]) ** 2).sum(axis=1)
    np.testing.assert_allclose(result.distances, np.sqrt(squares), rtol=1e-12)
    np.testing.assert_allclose(result.sse, weights @ squares, rtol=1e-12)
    assert result.sizes.tolist() == np.bincount(result.labels, minlength=len(result.sizes)).tolist()
    assert low <= result.sizes.min() <= result.sizes.max() <= high
    assert np.bincount(result.labels, weights).max() <= max_weight * (1 + 1e-11)


def assert_at_means(result, points, weights):
    for label, centroid in enumerate(result.centroids):
        if weights[members := result.labels == label].any():
            mean = np.average(points[members], axis=0, weights=weights[members])
            np.testing.assert_allclose(centroid, mean, atol=1e-9)


def size_limits(seed, count, k):
    """Options, and the least and greatest size that they allow."""
    random = np.random.default_rng(seed)
    low, high = count // k, -(-count // k)
    least, most = int(low - random.integers(low // 3 + 1)), int(high + random.integers(4))
    return [
        ({"equal_sizes": True}, low, high),
        ({"min_size": least}, least, count),
        ({"max_size": most}, 0, most),
        ({"min_size": least, "max_size": most}, least, most),
        ({"equal_sizes": True, "max_size": most}, low, high),
    ][seed % 5]


def check_sizes(seed, effort="fast"):
    points, weights, k = awkward_case(seed)
    options, low, high = size_limits(seed, len(points), k)
    trace = []
    result = cluster(points, k, weights=weights, effort=effort, callback=trace.append, **options)
    assert_whole(result, points, weights, low, high)
    assert_at_means(result, points, weights)
    best = least_sse(points, result.centroids, weights, low, high)
    assert result.sse <= best * (1 + 1e-9) + 1e-12
    assert (trace[0].step, result.stop_reason) == ("start", "converged")
    assert all(b.objective <= a.objective for a, b in itertools.pairwise(trace))
    assert trace[-1].objective == pytest.approx(result.objective, rel=1e-9, abs=1e-14)


def check_weights(seed, with_sizes):
    random = np.random.default_rng(seed)
    count, k = int(random.integers(300, 900)), int(random.integers(2, 7))
    points = [blobs(count, 2, 3, seed), random.integers(0, 4, (count, 2)).astype(float)][seed % 2]
    weights = [random.random(count), random.integers(0, 3, count), random.pareto(1, count)][
        seed % 3
    ]
    while weights.max() > 0.03 * weights.sum() / k:
        weights = weights.clip(max=0.025 * weights.sum() / k)
    options = {"max_weight": 1.03 * weights.sum() / k, "equal_sizes": with_sizes}
    result = cluster(points, k, weights=weights, effort="fast", **options)
    sizes = (count // k, -(-count // k)) if with_sizes else (0, count)
    assert_whole(result, points, weights, *sizes, options["max_weight"])
    assert_at_means(result, points, weights)


def test_the_labels_are_the_best_that_keep_the_sizes():
    for seed in range(45):
        check_sizes(seed)


@pytest.mark.parametrize("with_sizes", [False, True])
def test_three_percent_of_room_is_enough_for_rows_that_fit_into_it(with_sizes):
    for seed in (*range(8), 19, 59):
        check_weights(seed, with_sizes)


def test_a_tight_packing_is_found():
    weights = np.array([5, 4, 3, 3, 3, 2, 7, 3])
    points = np.arange(8.0)[:, None]
    assert_whole(cluster(points, 3, weights=weights, max_weight=10), points, weights, max_weight=10)
    assert cluster(range(9), 3, weights=[0.1] * 9, max_weight=0.3).sizes.tolist() == [3, 3, 3]
    with pytest.raises(InfeasibleError, match="no clusters were found that keep max_weight = 10"):
        cluster([0, 1, 2], 2, weights=[5, 6, 7], max_weight=10)


@pytest.mark.parametrize("effort", EFFORTS)
def test_limits_that_do_not_bind_change_nothing(effort):
    points, weights = blobs(300, 2, 5, apart=1), np.random.default_rng(0).uniform(1, 2, 300)
    free = cluster(points, 12, weights=weights, effort=effort)
    limited = cluster(
        points,
        12,
        weights=weights,
        effort=effort,
        min_size=free.sizes.min(),
        max_size=free.sizes.max(),
        max_weight=np.bincount(free.labels, weights).max(),
    )
    assert limited.centroids.tobytes() == free.centroids.tobytes()
    assert (limited.sse, limited.d_stationary) == (free.sse, True)


def test_more_effort_is_never_worse():
    points = np.random.default_rng(1).lognormal(size=(60, 2))
    fast, balanced, thorough = (
        cluster(points, 15, equal_sizes=True, effort=effort).sse for effort in EFFORTS
    )
    assert fast >= balanced >= thorough
    assert fast > thorough


@pytest.mark.parametrize(("reason", "stop"), STOPS)
def test_a_stopped_run_keeps_the_limits(reason, stop):
    points, weights = blobs(400, 2, 3), np.random.default_rng(0).uniform(1, 2, 400)
    result = cluster(points, 7, weights=weights, equal_sizes=True, **stop)
    assert (result.stop_reason, result.d_stationary) == (reason, False)
    assert_whole(result, points, weights, 57, 58)
    if reason == "iteration_limit":
        assert result.sse == pytest.approx(least_sse(points, result.centroids, weights, 57, 58))
    for options in ({}, {"equal_sizes": True}):
        result = cluster(points, 7, weights=weights, max_weight=90, **options, **stop)
        assert result.stop_reason == reason
        assert_whole(result, points, weights, *([57, 58] if options else []), max_weight=90)


def test_threads_do_not_change_the_bits():
    points = blobs(34_000, 2, 6)
    one, two = (cluster(points, 8, max_size=4500, effort="fast", threads=n) for n in (1, 2))
    assert one.labels.tobytes() == two.labels.tobytes()
    assert (one.sizes.max(), one.d_stationary) == (4500, True)


def test_d_stationary_is_true_only_if_the_best_labels_are_unique():
    # The two rows at 0 are split between the clusters, and to swap them changes nothing.
    assert not cluster([-1, 0, 0, 2], 2, equal_sizes=True).d_stationary
    assert cluster([0, 1, 2, 9], 2, equal_sizes=True).d_stationary


def test_rows_of_no_weight_fill_up_clusters_as_near_as_they_can():
    points, weights = [0, 1, 2, 10, 20, 21, 3, 9, 22], [1, 1, 1, 1, 1, 1, 0, 0, 0]
    result = cluster(points, 3, weights=weights, equal_sizes=True)
    assert result.labels.tolist() == [0, 0, 0, 1, 2, 2, 1, 1, 2]


def test_the_estimator_labels_within_the_limits_and_predicts_the_nearest():
    points = np.array([[0], [1], [2], [100]])
    model = KMeans(2, equal_sizes=True, random_state=0)
    assert model.fit_predict(points).tolist() == [0, 0, 1, 1]
    assert (model.predict(points).tolist(), model.optimal_) == ([0, 0, 0, 1], False)
    assert KMeans(2, max_weight=4).fit(points, sample_weight=[3, 1, 1, 1]).labels_[2] == 1


def test_groups_far_apart_keep_their_digits():
    near = np.random.default_rng(0).lognormal(size=(60, 2))
    points = np.concatenate([near, near + 1e9])
    result = cluster(points, 6, equal_sizes=True, init=points[:6])
    assert result.sse == pytest.approx(2 * cluster(near, 3, equal_sizes=True).sse, rel=0.05)
    best = least_sse(
        points[:60], result.centroids[np.unique(result.labels[:60])], np.ones(60), 20, 20
    )
    assert (result.distances[:60] ** 2).sum() == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 1.5}, "min_size must be a whole number"),
        ({"max_size": 0}, "max_size must be a whole number"),
        ({"equal_sizes": "yes"}, "equal_sizes must be True or False"),
        ({"max_weight": np.nan}, "max_weight must be a positive number"),
        ({"max_size": 3, "algorithm": "bdca"}, "max_size would be ignored by bdca"),
    ],
)
def test_an_unfit_limit_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        cluster([0, 1, 2, 3], 2, **options)


@pytest.mark.parametrize("limit", [{"min_size": 0}, {"max_size": 50}, {"max_weight": 50}])
def test_limits_that_nothing_could_break_leave_a_stopped_run_as_it_is(limit):
    points = np.random.default_rng(0).random((50, 2))
    limited, free = (cluster(points, 3, cancelled=lambda: True, **o) for o in (limit, {}))
    assert (limited.sse, limited.labels.tolist()) == (free.sse, free.labels.tolist())


def test_a_least_size_too_small_to_show_in_a_sample_is_kept():
    points = np.random.default_rng(0).random((600, 2))
    points[0] = 1000
    result = cluster(points, 2, min_size=2, effort="fast")
    assert sorted(result.sizes) == [2, 598]
    assert result.d_stationary
