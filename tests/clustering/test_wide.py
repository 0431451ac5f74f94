"""Wide data, whose points are assigned by float32 products, against plain double precision."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from bdca_solver import cluster
from bdca_solver.clustering.api import merge_islands, search_island
from bdca_solver.clustering.dense import WideRows, dense_rows
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide.products import Products
from tests.clustering import oracle
from tests.clustering.oracle import blobs

COUNT, COLUMNS = 1501, 67


@pytest.fixture(autouse=True)
def small_data_counts_as_wide(monkeypatch):
    monkeypatch.setattr("bdca_solver.clustering.dense._LEAST_WIDE_VALUES", 0)


def with_outliers(points, *sizes):
    points[: len(sizes)] *= np.array(sizes)[:, None]
    return points


AWKWARD = {
    "float32": lambda points: points.astype(np.float32),
    "bytes": lambda points: (points * 10 + 128).astype(np.uint8),
    "large offset": lambda points: points + 1.7e9,
    "large offset in float32": lambda points: (points + 1e6).astype(np.float32),
    "tiny spread": lambda points: 1 + 1e-9 * points,
    "tiny": lambda points: (1e-35 * points).astype(np.float32),
    "huge": lambda points: (1e36 * points).astype(np.float32),
    "beyond float32": lambda points: 1e100 * points,
    "far groups": lambda points: points + 1e7 * (np.arange(COUNT) % 2)[:, None],
    "far outliers": lambda points: with_outliers(points, 1e6, 1e25, 1e50),
    "ties": lambda points: (points > 2.5).astype(np.float32),
    "repeated rows": lambda points: points[np.arange(COUNT) ** 2 % 61],
    "mostly one row": lambda points: points * (np.arange(COUNT) % 50 == 1)[:, None],
}


def awkward(name):
    points = AWKWARD[name](blobs(COUNT, COLUMNS, 8, apart=0.4))
    assert isinstance(dense_rows(points, None, None), WideRows)
    return points


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(("k", "init"), [(3, None), (31, None), (20, "uniform")])
def test_a_run_ends_on_exact_means_with_exact_labels(name, k, init):
    points, trace = awkward(name), []
    weights = np.random.default_rng(0).lognormal(0, 1.0 if init else 0.0, COUNT)
    result = cluster(points, k, effort="fast", init=init, weights=weights, callback=trace.append)
    points = points.astype(np.float64)
    oracle.assert_consistent(result, points, weights)
    assert result.d_stationary
    assert result.sizes.all()
    for label, centroid in enumerate(result.centroids):
        members = result.labels == label
        mean = np.average(points[members], axis=0, weights=weights[members])
        np.testing.assert_allclose(centroid, mean, atol=1e-13 * np.abs(points[members]).max())
    assert all(b.objective <= a.objective for a, b in itertools.pairwise(trace))
    assert trace[-1].objective == pytest.approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("nudge", [0, 1e-12, 1e-8, 1e-5])
def test_near_ties_are_settled_exactly_and_ties_go_to_the_first(dtype, nudge):
    random = np.random.default_rng(0)
    points = random.integers(0, 3, (COUNT, COLUMNS)).astype(dtype)
    # Twenty near copies of each centre are more than a shortlist holds.
    centres = np.tile(points[:2].astype(np.float64), (20, 1))
    centres += nudge * random.standard_normal(centres.shape)
    with ThreadPool(2) as pool:
        found = Products(points, pool).two_nearest(centres)
    table = cdist(points, centres, "sqeuclidean")
    np.testing.assert_allclose(table[np.arange(COUNT), found.labels], table.min(axis=1), rtol=2e-15)
    np.testing.assert_allclose(found.squares, table.min(axis=1), rtol=2e-15)
    if not nudge:
        assert found.labels.tolist() == table.argmin(axis=1).tolist()
        assert found.second_squares.tolist() == found.squares.tolist()


def test_cooling_ends_a_descent_on_noise_soon_and_little_above_the_last_single_move(monkeypatch):
    points = blobs(3000, 64, 1)
    cooled = cluster(points, 60, effort="fast")
    monkeypatch.setattr("bdca_solver.clustering.wide.partition._WORTHWHILE", 0)
    result = cluster(points, 60, effort="fast")
    assert cooled.d_stationary
    assert cooled.iterations < result.iterations
    assert cooled.sse < 1.003 * result.sse
    table, sizes = cdist(points, result.centroids, "sqeuclidean"), result.sizes
    own = np.arange(len(points)), result.labels
    gains = table[own] * (sizes / np.maximum(sizes - 1, 1))[result.labels]
    table[own] = np.inf
    assert ((table * sizes / (sizes + 1)).min(axis=1) >= gains * (1 - 1e-9)).all()


@pytest.mark.parametrize("start", [0, 1e100])
def test_centres_that_start_on_one_spot_find_the_clusters(start):
    points = blobs(COUNT, COLUMNS, 5)
    result = cluster(points, 5, init=np.full((5, COLUMNS), start))
    assert result.d_stationary
    assert result.sse == pytest.approx(points.size, rel=0.02)


def test_threads_do_not_change_the_bits():
    points = blobs(33_000, 64, 12, apart=0.4).astype(np.float32)
    changing = itertools.cycle([1, 3, 2]).__next__
    one, other = (cluster(points, 20, effort="fast", threads=n) for n in (1, changing))
    assert other.centroids.tobytes() == one.centroids.tobytes()
    assert (other.sse, other.iterations) == (one.sse, one.iterations)


def test_jumps_gain_and_islands_merge_into_no_worse_a_minimum():
    points = blobs(COUNT, COLUMNS, 30, apart=0.4)
    assert cluster(points, 20).sse < cluster(points, 20, effort="fast").sse
    islands = [search_island(points, 20, island, max_iterations=12) for island in range(2)]
    merged = merge_islands(points, islands)
    oracle.assert_consistent(merged, points)
    assert merged.d_stationary
    assert merged.objective <= min(island.objective for island in islands) * (1 + 1e-9)


def test_boosts_that_keep_losing_come_to_an_end():
    points = np.random.default_rng(0).random((2500, 100), np.float32)
    for seed in range(4):
        assert cluster(points, 3, seed=seed, time_limit_s=100).d_stationary


def test_a_run_that_stops_in_a_later_island_answers_with_the_best_of_all():
    points = blobs(COUNT, COLUMNS, 30, apart=0.4)
    first = search_island(points, 20, 0)
    result = cluster(points, 20, effort="thorough", callback=lambda step: step.fraction > 0.25)
    assert result.stop_reason == "cancelled"
    assert result.objective <= first.objective * (1 + 1e-9)


def test_every_way_to_stop_leaves_a_whole_answer():
    points = awkward("float32")
    for reason, options in [
        ("iteration_limit", {"max_iterations": 2}),
        ("time_limit", {"time_limit_s": 1e-9}),
        ("cancelled", {"callback": lambda progress: progress.iteration == 3}),
    ]:
        result = cluster(points, 30, **options)
        assert (result.stop_reason, result.d_stationary) == (reason, False)
        oracle.assert_consistent(result, points)


def test_a_run_without_time_still_takes_the_means_of_its_sample():
    points = np.random.default_rng(0).standard_normal((33_000, 64), np.float32)
    result = cluster(points, 10, time_limit_s=1e-9)
    assert result.stop_reason == "time_limit"
    assert result.sse < 1.1 * points.size  # Centres on rows would give about 1.6 times as much.


def test_a_read_only_memory_map_is_used_where_it_lies(tmp_path):
    np.save(tmp_path / "points.npy", blobs(20_000, 256, 5).astype(np.float32))
    points = np.load(tmp_path / "points.npy", mmap_mode="r")
    cluster(points[:500], 5, effort="fast")  # Loading the kernels takes memory too.
    tracemalloc.start()
    result = cluster(points, 5, effort="fast")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.d_stationary
    assert peak < 0.3 * points.nbytes
