"""What holds for every algorithm on every input."""

import itertools

import numpy as np
import pytest

from bdca_solver import cluster
from bdca_solver.clustering.api import merge_islands, search_island
from bdca_solver.options import ISLANDS
from tests.clustering import oracle
from tests.clustering.oracle import ALGORITHMS, EFFORTS, awkward_case, blobs


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_descends_to_a_consistent_answer(algorithm):
    for seed in range(36):
        points, weights, k = awkward_case(seed)
        trace = []
        result = cluster(
            points, k, algorithm=algorithm, weights=weights, seed=seed, callback=trace.append
        )
        oracle.assert_consistent(result, points, weights)
        assert result.stop_reason == "converged"
        assert trace[0].step == "start"
        assert [entry.iteration for entry in trace] == list(range(result.iterations + 1))
        assert all(b.objective <= a.objective for a, b in itertools.pairwise(trace))
        assert trace[-1].objective == pytest.approx(result.objective, rel=1e-9, abs=1e-14)
        assert trace[-1].x.shape == result.centroids.shape
        assert result.centroids.tolist() == sorted(result.centroids.tolist())


@pytest.mark.parametrize("algorithm", ["auto", "dca_plus", "bdca_plus"])
def test_no_poll_finds_descent_from_the_end(algorithm):
    for seed in range(36):
        points, weights, k = awkward_case(seed)
        result = cluster(points, k, algorithm=algorithm, weights=weights, seed=seed)
        assert result.d_stationary
        for step in (5e-5, 1e-6):
            lowest = oracle.best_axis_move(points, result.centroids, weights, step)
            assert lowest >= result.sse - 1e-11 * weights.sum()


@pytest.mark.parametrize("init", ["kmeans++", "uniform"])
def test_auto_ends_on_the_means_and_leaves_no_cluster_empty(init):
    for seed in range(60):
        points, weights, k = awkward_case(seed)
        result = cluster(points, k, weights=weights, seed=seed, init=init, effort="fast")
        assert result.d_stationary
        for label, centroid in enumerate(result.centroids):
            members = result.labels == label
            mean = np.average(points[members], axis=0, weights=weights[members])
            np.testing.assert_allclose(centroid, mean, atol=1e-12)


def test_more_effort_is_never_worse():
    cases = [awkward_case(seed) for seed in range(12)]
    cases += [(blobs(500, 3, 30, seed, apart=1), None, 25) for seed in range(3)]
    for seed, (points, weights, k) in enumerate(cases):
        fast, balanced, thorough = (
            cluster(points, k, weights=weights, seed=seed, effort=effort).sse for effort in EFFORTS
        )
        assert fast >= balanced >= thorough
    assert fast > thorough


@pytest.mark.parametrize(
    "options",
    [
        {"effort": "fast"},
        {"effort": "balanced"},
        {"algorithm": "bdca_plus", "max_iterations": 60},
    ],
)
def test_threads_do_not_change_the_bits(options):
    points = blobs(40_000, 6, 12, apart=1.5)
    weights = np.random.default_rng(0).uniform(0.5, 2, len(points))
    changing = itertools.cycle([1, 3, 2]).__next__
    one, *others = (
        cluster(points, 20, weights=weights, threads=threads, **options)
        for threads in (1, 2, changing)
    )
    oracle.assert_consistent(one, points, weights)
    for other in others:
        assert other.centroids.tobytes() == one.centroids.tobytes()
        assert (other.sse, other.iterations) == (one.sse, one.iterations)


def test_islands_apart_give_the_run_in_one_piece():
    grid = np.array(list(itertools.product(range(12), repeat=2)), float)
    for points, k in [(blobs(1200, 2, 5), 70), (grid, 10)]:
        islands = [search_island(points, k, island, seed=3) for island in range(ISLANDS)]
        merged = merge_islands(points, islands, seed=3)
        whole = cluster(points, k, effort="thorough", seed=3)
        assert merged.centroids.tobytes() == whole.centroids.tobytes()
        assert merged.objective <= min(island.objective for island in islands) * (1 + 1e-9)
        assert merged.d_stationary


def test_integer_weights_count_as_repeated_rows():
    points = blobs(60, 2, 4)
    weights = np.random.default_rng(0).integers(1, 5, 60)
    weighted = cluster(points, 5, weights=weights, effort="thorough")
    repeated = cluster(points.repeat(weights, axis=0), 5, effort="thorough")
    np.testing.assert_allclose(weighted.centroids, repeated.centroids, atol=1e-12)
    assert weighted.sse == pytest.approx(repeated.sse)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_way_to_stop_leaves_a_whole_answer(algorithm):
    points = blobs(3000, 2, 10, apart=1)
    for reason, options in [
        ("iteration_limit", {"max_iterations": 1}),
        ("iteration_limit", {"max_iterations": 7}),
        ("time_limit", {"time_limit_s": 1e-9}),
        ("cancelled", {"cancelled": lambda: True}),
        ("cancelled", {"callback": lambda progress: progress.iteration == 3}),
    ]:
        result = cluster(points, 30, algorithm=algorithm, **options)
        assert (result.stop_reason, result.d_stationary) == (reason, False)
        assert result.iterations <= options.get("max_iterations", 3)
        oracle.assert_consistent(result, points)


def test_a_stop_at_any_iterate_keeps_the_best_so_far():
    points, trace = blobs(300, 2, 10, apart=1), []
    cluster(points, 12, effort="thorough", callback=trace.append)
    assert all(a.fraction <= b.fraction for a, b in itertools.pairwise(trace))
    for entry in trace[1::3]:
        result = cluster(points, 12, effort="thorough", max_iterations=entry.iteration)
        assert result.iterations == entry.iteration
        assert result.objective <= entry.objective * (1 + 1e-12)
        oracle.assert_consistent(result, points)


@pytest.mark.parametrize("seed", [243, 403, 1263, 2162])
def test_a_boost_that_overshoots_into_a_worse_basin_is_taken_back(seed):
    random = np.random.default_rng(seed)
    points = random.standard_t(3, (random.integers(20, 120), random.integers(1, 3)))
    k, trace = int(random.integers(2, 7)), []
    result = cluster(points, k, effort="fast", init="uniform", seed=seed, callback=trace.append)
    assert result.objective == pytest.approx(min(entry.objective for entry in trace), rel=1e-9)
