"""DC problems whose minima are known."""

from typing import NamedTuple

import numpy as np

from bdca_solver import SplitProblem, StepProblem
from bdca_solver.toy.problem import Affine, Toy, absolute_value

ALGORITHMS = ["dca", "bdca", "dca_plus", "bdca_plus"]
BASES = ["d1", "d2", "d3"]


def sign(x):
    return np.where(x >= 0, 1.0, -1.0)


EXAMPLE = StepProblem(
    objective=lambda x: x @ x + x.sum() - np.abs(x).sum(), dc_step=lambda x: (sign(x) - 1 + x) / 3
)
SPLIT_EXAMPLE = SplitProblem(
    g=lambda x: 1.5 * x @ x + x.sum(),
    gradient=lambda x: 3 * x + 1,
    h=lambda x: np.abs(x).sum() + 0.5 * x @ x,
    subgradient=lambda x: sign(x) + x,
)


def squares_minus_absolutes(terms, linear=0.0):
    """‖x‖² + linear · Σx − Σ |a·x + b|, from pairs (a, b)."""
    n = len(terms[0][0])
    return Toy(2 * np.eye(n), np.full(n, linear), [absolute_value(Affine(*t), 1) for t in terms])


def example_toy():
    return squares_minus_absolutes([(row, 0) for row in np.eye(2)], linear=1.0)


def random_toy(seed):
    """Up to five dimensions, with kinks at any angle."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 6)
    root = rng.normal(size=(n, n))

    def term():
        return Affine(rng.normal(size=n), rng.normal())

    maxima = [absolute_value(term(), rng.uniform(0, 2)) for _ in range(rng.integers(4))]
    maxima += [[term() for _ in range(rng.integers(1, 5))] for _ in range(rng.integers(3))]
    return Toy(root @ root.T + 0.3 * np.eye(n), rng.normal(size=n), maxima)


def two_means(points):
    """The paper's clustering problem for k = 2, with `sse` as its objective."""
    points = np.array(points, dtype=float)

    def squares(x):
        return ((points[:, None] - x.reshape(2, -1)) ** 2).sum(axis=2)

    def dc_step(x):
        centres, nearest = x.reshape(2, -1), squares(x).argmin(axis=1)
        pulls = [(points[nearest == j] - centres[j]).sum(axis=0) for j in range(2)]
        return (centres + np.array(pulls) / (len(points) + 0.25)).ravel()

    return StepProblem(lambda x: squares(x).min(axis=1).sum(), dc_step)


class Known(NamedTuple):
    problem: object
    dimension: int
    box: tuple
    minimum: float


def _staircase(n, p):
    shifts = range(-p, p + 2)
    problem = squares_minus_absolutes([(row, -j) for row in np.eye(n) for j in shifts])
    at_minimum = n * ((p + 1) ** 2 - sum(p + 1 + j for j in shifts))
    return Known(problem, n, (-p - 2, p + 2), at_minimum)


_SOFT_MINIMIZER = 1.389525545

KNOWN = {
    "one norm": Known(squares_minus_absolutes([(row, 0) for row in np.eye(6)]), 6, (-2, 2), -1.5),
    "total variation": Known(
        squares_minus_absolutes([(row, 0) for row in np.diff(np.eye(4), axis=0)]), 4, (-2, 2), -2.5
    ),
    "staircase": _staircase(n=2, p=3),
    "soft plus": Known(
        SplitProblem(
            g=lambda x: x @ x,
            gradient=lambda x: 2 * x,
            h=lambda x: np.abs(x).sum() + np.logaddexp(np.log(2), 2 * x).sum(),
            subgradient=lambda x: sign(x) + 1 + np.tanh(x - np.log(2) / 2),
        ),
        2,
        (-2, 2),
        2 * (_SOFT_MINIMIZER**2 - _SOFT_MINIMIZER - np.log(2 + np.exp(2 * _SOFT_MINIMIZER))),
    ),
    "two means": Known(two_means([(2, 0), (2, 1), (3, 0), (0, 2), (1, 2)]), 4, (0, 3), 11 / 6),
}
