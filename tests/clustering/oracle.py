"""Plain NumPy answers that share no code with the solver, and awkward data to ask about."""

import numpy as np

ALGORITHMS = ["auto", "dca", "bdca", "dca_plus", "bdca_plus"]
EFFORTS = ["fast", "balanced", "thorough"]


def squares(points, centres):
    return ((points[:, None, :] - centres[None, :, :]) ** 2).sum(axis=2)


def sse(points, centres, weights=1.0):
    return (weights * squares(points, centres).min(axis=1)).sum()


def best_axis_move(points, centres, weights, step):
    """The lowest sum of squares after one centre has moved by ±step along one axis."""
    moves = np.concatenate([np.eye(centres.size), -np.eye(centres.size)]) * step
    return min(sse(points, centres + move.reshape(centres.shape), weights) for move in moves)


def assert_consistent(result, points, weights=1.0):
    """Every field belongs to the returned centroids."""
    table = squares(points, result.centroids)
    chosen = table[np.arange(len(points)), result.labels]
    np.testing.assert_allclose(chosen, table.min(axis=1), rtol=1e-14)
    np.testing.assert_allclose(result.distances, np.sqrt(chosen), rtol=1e-14)
    np.testing.assert_allclose(result.sse, (weights * chosen).sum(), rtol=1e-12)
    mass = (weights * np.ones(len(points))).sum()
    np.testing.assert_allclose(result.objective, result.sse / mass, rtol=1e-12)
    assert result.sizes.tolist() == np.bincount(result.labels, minlength=len(table.T)).tolist()


def blobs(count, columns, groups, seed=0, apart=3.0):
    random = np.random.default_rng(seed)
    means = apart * random.standard_normal((groups, columns))
    return means[random.integers(groups, size=count)] + random.standard_normal((count, columns))


def awkward_case(seed):
    """Points, weights and k: blobs, a grid full of ties, repeated rows, or heavy tails."""
    random = np.random.default_rng(seed)
    count, columns = int(random.integers(8, 150)), int(random.integers(1, 5))
    points = [
        blobs(count, columns, 4, seed),
        random.integers(0, 4, (count, columns)).astype(float),
        random.standard_normal((6, columns))[random.integers(6, size=count)],
        random.standard_t(2, (count, columns)),
    ][seed % 4]
    weights = [
        np.ones(count),
        random.integers(0, 4, count) + (np.arange(count) == 0),
        random.lognormal(0, 2, count),
    ][seed % 3]
    distinct = len(np.unique(points[weights > 0], axis=0))
    return points, weights.astype(float), int(random.integers(1, min(distinct, 9) + 1))
