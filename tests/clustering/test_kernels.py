"""The pruned kernels against plain NumPy."""

import weakref

import numba
import numpy as np
import pytest

from bdca_solver.clustering.data import Data, read_only
from bdca_solver.clustering.dense import dense_rows
from bdca_solver.clustering.kernels.lanes import store
from bdca_solver.clustering.narrow import distances
from bdca_solver.clustering.narrow.blocks import two_nearest
from bdca_solver.clustering.narrow.partition import TiledPartition
from bdca_solver.clustering.proposals import crossover
from bdca_solver.clustering.published import SumOfSquares
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.dc.bases import positive_basis
from bdca_solver.monitor import Monitor
from tests.clustering import oracle
from tests.clustering.oracle import blobs


@pytest.fixture
def pool():
    with ThreadPool(2) as pool:
        yield pool


def weighted(points):
    return Data(read_only(points), np.random.default_rng(0).uniform(0.1, 2, len(points)))


@pytest.mark.parametrize(("count", "k"), [(1, 1), (31, 2), (33, 5), (200, 64)])
def test_two_nearest_gives_ties_to_the_first(pool, count, k):
    random = np.random.default_rng(k)
    points, centres = (random.integers(0, 4, (size, 3)).astype(float) for size in (count, k))
    table = np.column_stack([oracle.squares(points, centres), np.full(count, np.inf)])
    found = two_nearest(points, centres, pool)
    assert found.labels.tolist() == table.argmin(axis=1).tolist()
    assert found.squares.tolist() == np.sort(table)[:, 0].tolist()
    assert found.second_squares.tolist() == np.sort(table)[:, 1].tolist()


@pytest.mark.parametrize("size", [16, 32, 64])
def test_distances_have_the_same_bits_with_any_processors_registers(monkeypatch, pool, size):
    monkeypatch.setattr(distances, "register_bytes", lambda _: size)

    @numba.njit
    def measure(blocks, centres, squares):
        one, other = distances._to_each(blocks, 1, centres, (2, 0))
        store(squares, 0, one)
        store(squares, 1, other)

    random = np.random.default_rng(0)
    points, centres = random.standard_normal((64, 7)), random.standard_normal((3, 7))
    squares = np.empty((2, 32))
    measure(points.reshape(2, 32, 7).transpose(0, 2, 1).copy(), centres, squares)
    monkeypatch.undo()
    np.testing.assert_allclose(squares.T, oracle.squares(points[32:], centres[[2, 0]]), rtol=1e-14)
    native = two_nearest(points[32:], centres[[2, 0]], pool)
    assert squares.min(axis=0).tolist() == native.squares.tolist()


@pytest.mark.parametrize(("count", "columns", "k"), [(999, 1, 7), (30_001, 2, 33), (700, 20, 40)])
def test_bounds_never_hide_a_nearer_centre(pool, count, columns, k):
    random = np.random.default_rng(count)
    data = weighted(blobs(count, columns, 10).round(1) + 1e6)
    centres = data.points[:k].copy()
    partition = TiledPartition(data, centres, pool, Monitor())
    for step in [1e-6, 0.01, 0.3, 5, 0.01, 1e9, 0.1, 1e-3] * 2:
        moved = centres + step * random.standard_normal(centres.shape) * (
            random.random((k, 1)) < 0.5
        )
        moved[random.integers(k)] = moved[random.integers(k)]
        table = oracle.squares(data.points, moved)
        assert np.array_equal(partition.labels_at(moved), table.argmin(axis=1))
        expected = (data.weights * table.min(axis=1)).sum()
        assert partition.sum_of_squares() == pytest.approx(expected, rel=1e-11)
        centres = moved if step < 10 else centres


@pytest.mark.parametrize(("count", "columns", "k"), [(501, 2, 70), (9001, 2, 40), (400, 12, 25)])
def test_after_any_jumps_no_single_point_gains_by_moving(pool, count, columns, k):
    """A pass skips the pairs of clusters that have not changed, and must miss nothing by that."""
    random = np.random.default_rng(count)
    points, weights = data = weighted(blobs(count, columns, 3))
    partition = TiledPartition(data, points[:k].copy(), pool, Monitor())
    for goal in [np.inf, 0, 0, np.inf] * 4:
        start = partition.centres.copy()
        start[random.integers(k)] = points[random.integers(count)]
        if partition.descend(start, goal) < np.inf:
            table, masses = oracle.squares(points, partition.centres), partition.masses
            own = np.arange(count), table.argmin(axis=1)
            np.testing.assert_allclose(masses, np.bincount(own[1], weights, k))
            lightest = weights.min()
            gains = table[own] * (masses / np.maximum(masses - lightest, masses / 2))[own[1]]
            table[own] = np.inf
            assert ((table * masses / (masses + lightest)).min(axis=1) >= gains * (1 - 1e-9)).all()


def test_a_jumps_price_is_the_change_before_a_descent(monkeypatch, pool):
    monkeypatch.setattr("bdca_solver.clustering.narrow.partition._RELIEF", 1)
    points, weights = data = weighted(blobs(333, 3, 4))
    partition = TiledPartition(data, points[:6].copy(), pool, Monitor())
    sse, centres = partition.descend(None), partition.centres.copy()
    jumps = partition.price_jumps(centres, np.random.default_rng(0))
    assert jumps.hosts.tolist() == oracle.squares(jumps.targets, centres).argmin(axis=1).tolist()
    for target, worth in zip(jumps.targets[:8], jumps.worth, strict=False):
        more = np.vstack([centres, target])
        gained = oracle.sse(points, more, weights)
        costs = [oracle.sse(points, np.delete(more, j, 0), weights) - gained for j in range(6)]
        np.testing.assert_allclose(worth, (sse - gained) / np.array(costs))


@pytest.mark.parametrize("name", ["d1", "d2", "d3"])
@pytest.mark.parametrize("step", [10, 0.3, 1e-4])
def test_the_fast_poll_equals_one_evaluation_a_direction(pool, name, step):
    data, start = weighted(blobs(150, 3, 4)), blobs(5, 3, 4, seed=1)
    x, basis = start.ravel(), positive_basis(name, start.size)
    problem = SumOfSquares(data, start, 0.1, pool, Monitor())

    def objective(x):
        return oracle.sse(data.points, x.reshape(start.shape), data.weights) / data.weights.sum()

    expected = [objective(basis.move(x, r, step)) - objective(x) for r in range(len(basis))]
    np.testing.assert_allclose(problem.poll_changes(x, basis, step), expected, atol=1e-12)


def test_a_team_that_stands_down_keeps_no_partition_alive():
    with ThreadPool(1) as pool:
        data = weighted(blobs(30_000, 2, 3))
        partition = TiledPartition(data, data.points[:3].copy(), pool, Monitor())
        partition.wake_threads()
        labels = weakref.ref(partition.state.tiles.labels)
        pool.stand_down()
        del partition
        assert labels() is None


def test_the_dc_step_is_the_damped_lloyd_step(pool):
    points, start = np.array([[0.0], [1], [10]]), np.array([[0.0], [8]])
    problem = SumOfSquares(Data(read_only(points), np.ones(3)), start, 1 / 6, pool, Monitor())
    assert problem.dc_step(start.ravel()) == pytest.approx([4 / 13, 8 + 8 / 13])


def test_a_child_takes_a_ball_of_the_donors_centres():
    receiver = np.array([[0.0], [10], [20], [100]])
    donor = np.array([[21.0], [1], [11], [12]])
    children = {
        tuple(sorted(crossover(receiver, donor, np.random.default_rng(seed)).ravel()))
        for seed in range(40)
    }
    assert {(1, 10, 20, 100), (0, 10, 21, 100), (1, 11, 12, 21)} <= children
    assert all(len(set(child)) == 4 for child in children)


@pytest.mark.parametrize("columns", [1, 7, 64, 67])
def test_sums_count_the_rows_beyond_their_clusters_plane(pool, columns):
    random = np.random.default_rng(columns)
    points, weights = weighted(blobs(1001, columns, 3))
    labels = random.integers(3, size=len(points), dtype=np.int32)
    origins, planes = random.normal(size=(3, columns)), random.normal(size=(3, columns + 1))
    gaps = np.column_stack([points - origins[labels], np.ones(len(points))])
    beyond = (gaps[:, :-1] * planes[labels, :-1]).sum(axis=1) > planes[labels, -1]
    members = (labels == np.arange(3)[:, None]) * weights
    rows = dense_rows(points, weights, pool)
    np.testing.assert_allclose(rows.sums(labels, origins), members @ gaps)
    np.testing.assert_allclose(rows.sums(labels, origins, planes), (members * beyond) @ gaps)
