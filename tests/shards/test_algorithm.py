"""The run on shards, in this process."""

import itertools
import time
import weakref
from functools import partial

import numpy as np
import pytest
from scipy import sparse

from bdca_solver import cluster
from bdca_solver.clustering.shards.runner import LocalRunner, Shards
from bdca_solver.errors import CancelledError, InputError, TooFewPointsError
from tests.clustering import oracle
from tests.shards.recipes import bits, cut, given, labelled

UNEVEN = [0, 3, 3, 9000, 9001, 20_000]


def assert_d_stationary(found, points, weights):
    table = np.sort(oracle.squares(points, found.centroids), axis=1)[weights > 0]
    assert len(table.T) == 1 or ((table[:, 0] < table[:, 1]) | (table[:, 0] == 0)).all()
    for label, centroid in enumerate(found.centroids):
        own = found.labels == label
        mean = np.average(points[own] - centroid, axis=0, weights=weights[own])
        assert np.abs(mean).max() <= 1e-11 + np.spacing(np.abs(centroid).max())


@pytest.mark.parametrize("seed", range(24))
def test_small_awkward_data_gets_an_exact_answer(seed):
    points, weights, k = oracle.awkward_case(seed)
    shards = cut(points, [0, 2, 2, 7], weights)
    found = labelled(cluster(shards, k, seed=seed), shards)
    oracle.assert_consistent(found, points, weights)
    assert found.d_stationary
    assert_d_stationary(found, points, weights)


@pytest.mark.parametrize(("columns", "dtype"), [(2, float), (13, np.float32), (70, np.float32)])
def test_sorted_uneven_shards_give_the_same_bits_however_they_are_kept(columns, dtype):
    points = oracle.blobs(30_000, columns, 40, apart=1).astype(dtype)
    points = points[points[:, 0].argsort()]
    weights = np.random.default_rng(0).integers(4, size=len(points)).astype(float)
    # Without memory no shard has bounds, so every row is searched in every round.
    runners = LocalRunner(1), LocalRunner(3, memory=0), LocalRunner(2, memory=points.nbytes // 2)
    all_shards = [cut(points, UNEVEN, weights, runner) for runner in runners]
    found, *others = (cluster(shards, 12, effort="fast") for shards in all_shards)
    assert all(bits(other) == bits(found) for other in others)
    oracle.assert_consistent(labelled(found, all_shards[0]), points, weights)
    assert found.sse < 1.015 * cluster(points, 12, weights=weights, effort="fast").sse


def test_d_stationary_is_claimed_only_at_rest_and_timestamps_keep_their_digits():
    points = np.random.default_rng(0).random((24_000, 2)) * 100 + [1.7e9, 0]
    shards = cut(points, UNEVEN)
    fast, thorough = (cluster(shards, 9, effort=effort) for effort in ("fast", "thorough"))
    assert (fast.stop_reason, fast.d_stationary) == ("converged", False)
    assert thorough.d_stationary
    oracle.assert_consistent(labelled(thorough, shards), points)
    assert_d_stationary(labelled(thorough, shards), points, np.ones(len(points)))


def test_a_tied_row_goes_to_the_first_centroid_and_denies_d_stationary():
    shards = cut(np.array([[0.0], [2.0], [3.0]]), [1])
    found = cluster(shards, 2, init=[[1.0], [3.0]], max_iterations=1, callback=lambda _: True)
    assert (found.sizes.tolist(), found.d_stationary) == ([2, 1], False)
    assert labelled(found, shards).labels.tolist() == [0, 0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_small_far_groups_get_centroids_of_their_own(seed):
    far = np.repeat([[3e3, 0], [0, -3e3], [-3e3, 3e3]], 2, axis=0)
    points = np.concatenate([oracle.blobs(100_000, 2, 5), far])
    found = cluster(cut(points, UNEVEN), 8, effort="fast", seed=seed)
    assert sorted(found.sizes)[:3] == [2, 2, 2]


def test_exchanges_and_empty_clusters_mend_a_poor_start_in_its_order():
    means = np.array([[0.0, 0], [30, 0], [60, 0], [90, 0], [200, 0]])
    points = means.repeat(5000, axis=0) + np.random.default_rng(0).normal(size=(25_000, 2))
    start = [[200, 0], [0, 1], [0, -1], [60, 0], [1e6, 1e6]]
    found = cluster(cut(points, UNEVEN), 5, init=start, effort="fast")
    assert found.sizes.tolist() == [5000] * 5
    assert found.centroids[0, 0] == pytest.approx(200, abs=0.1)


def test_rare_distinct_rows_are_found_or_counted():
    points = np.zeros((50_000, 2))
    points[[5, 30_000, 49_999], 0] = 1e-3, 2e-3, 3e-3
    found = cluster(cut(points, UNEVEN), 4)
    assert (found.sse, found.sizes.tolist(), found.optimal) == (0, [49_997, 1, 1, 1], True)
    with pytest.raises(TooFewPointsError, match="only 4 distinct"):
        cluster(cut(points, UNEVEN), 5)


@pytest.mark.parametrize("columns", [3, 70])
def test_cosine(columns):
    points = oracle.blobs(22_000, columns, 6).astype(np.float32)
    shards = cut(points, UNEVEN)
    found = labelled(cluster(shards, 6, metric="cosine", effort="thorough"), shards)
    units = points / np.linalg.norm(points.astype(float), axis=1, keepdims=True)
    np.testing.assert_allclose(np.linalg.norm(found.centroids, axis=1), 1, rtol=1e-14)
    assert found.d_stationary
    assert found.sse == pytest.approx(oracle.sse(units, found.centroids), rel=1e-12)
    assert found.sse < 1.001 * cluster(points, 6, metric="cosine").sse


@pytest.mark.parametrize(("length", "weight"), [(2.0**-600, 2.0**900), (2.0**400, 2.0**-900)])
def test_extreme_units_change_no_label(length, weight):
    points = oracle.blobs(22_000, 2, 4, apart=30)
    shards = cut(points * length, UNEVEN, np.full(len(points), weight))
    found, plain = labelled(cluster(shards, 4), shards), cluster(points, 4)
    assert np.array_equal(found.labels, plain.labels)
    np.testing.assert_allclose(found.distances / length, plain.distances, rtol=1e-9)


def test_a_stopped_run_has_an_exact_answer_or_none():
    points = oracle.blobs(22_000, 3, 30, apart=1)
    shards, trace = cut(points, UNEVEN), []
    cluster(shards, 20, callback=trace.append)
    assert [now.step for now in trace[:3]] == ["start", "dca", "boost"]
    for earlier, later in itertools.pairwise(trace):
        assert later.objective <= earlier.objective
        assert earlier.fraction <= later.fraction < 1
    for reason, options in {
        "cancelled": {"callback": lambda now: now.iteration == 2},
        "iteration_limit": {"max_iterations": 2},
        "time_limit": {"time_limit_s": 1e-6},
    }.items():
        found = cluster(shards, 20, **options)
        assert (found.stop_reason, found.d_stationary) == (reason, False)
        oracle.assert_consistent(labelled(found, shards), points)
    with pytest.raises(CancelledError):
        cluster(shards, 20, cancelled=lambda: True)


def test_streaming_holds_one_shard_for_each_thread_beside_the_budget():
    alive, most = weakref.WeakValueDictionary(), []

    def load(number):
        alive[number] = points = oracle.blobs(1000, 2, 3) + number % 2
        most.append(len(alive))
        time.sleep(0.001)
        return points, None

    recipes = [partial(load, number) for number in range(24)]
    cluster(Shards(recipes, LocalRunner(2, memory=100_000)), 3, effort="fast")
    assert max(most) == 2 + 3
    assert not alive


def spoiled(row, value):
    points = oracle.blobs(30, 2, 3)
    points[row] = points[29] = value
    return points


@pytest.mark.parametrize(
    ("shards", "options", "message"),
    [
        (cut(spoiled(17, [1, np.nan]), [5, 5, 12, 20]), {}, r"points\[17, 1\] is nan"),
        (cut(spoiled(12, 0), [5, 12]), {"metric": "cosine"}, r"points\[12\] is all zeros"),
        (cut(spoiled(0, 1), [5], 8.0 - np.arange(30)), {}, r"weights\[9\] is -1"),
        (cut(spoiled(0, 1), [5], np.zeros(30)), {}, "not all zero"),
        (cut(spoiled(3, 1e200), [5]), {}, "would overflow"),
        (cut(np.empty((0, 2)), [0]), {}, "no shard has a row"),
        (
            Shards([partial(given, np.eye(n), None) for n in (2, 3)], LocalRunner()),
            {},
            r"\[2\] has 3",
        ),
        (Shards([partial(given, sparse.eye_array(3), None)], LocalRunner()), {}, "sparse data"),
        (cut(np.eye(3), [1]), {"algorithm": "bdca"}, "algorithm bdca cannot be used with shards"),
        (cut(np.eye(3), [1]), {"max_size": 2}, "max_size cannot be used with shards"),
        (cut(np.eye(3), [1]), {"init": "uniform"}, "init uniform cannot be used with shards"),
    ],
)
def test_refusals_name_their_cause(shards, options, message):
    with pytest.raises(InputError, match=message):
        cluster(shards, 2, **options)
