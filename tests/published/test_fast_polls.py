"""A user's faster ways to compute φ give the same run, and are checked against φ."""

import numpy as np
import pytest

from bdca_solver import SplitProblem, StepProblem, minimize
from tests.published.problems import sign

# Enough variables for several batches. Unequal weights keep directions from tying.
WEIGHTS = np.linspace(1, 2, 150)
START = np.where(np.arange(150) % 50, -0.5, 0.0)


def terms(x, axes=slice(None)):
    return WEIGHTS[axes] * (x * x + x - np.abs(x))


def objective(x):
    return terms(x).sum(axis=-1) + 0.1


def by_coordinate(x, axes, values):
    return objective(x) + terms(values, axes) - terms(x[axes], axes)


PROBLEM = StepProblem(objective, lambda x: (sign(x) + x - 1) / 3)
WAYS = {"batch_objective": objective, "coordinate_objective": by_coordinate}
ways = pytest.mark.parametrize("way", WAYS)


@pytest.mark.parametrize("basis", ["d1", "d2", "d3"])
@pytest.mark.parametrize("bounds", [None, (-0.9, 3), (-3, None)])
def test_the_run_is_the_same_with_far_fewer_calls(basis, bounds):
    low = bounds[0] if bounds else -np.inf

    def spoiling(function):
        def call(*arrays):
            assert min(arrays[0].min(), arrays[-1].min()) >= low
            calls.append(function)
            returned = function(*arrays)
            for array in arrays:
                array.fill(77)
            return returned

        return call

    calls, problem = [], StepProblem(spoiling(objective), PROBLEM.dc_step)
    options = {"bounds": bounds, "params": {"basis": basis}}
    plain = minimize(problem, START, **options)
    plain_calls = len(calls)
    assert plain.poll_moves > 0
    for way, function in WAYS.items():
        calls.clear()
        fast = minimize(problem, START, **options, **{way: spoiling(function)})
        assert (fast.x.tolist(), fast.iterations) == (plain.x.tolist(), plain.iterations)
        assert fast.d_stationary
        assert len(calls) < plain_calls / 5


@pytest.mark.parametrize("basis", ["d1", "d3"])
def test_a_split_problem_with_a_domain_takes_them_too(basis):
    split = SplitProblem(
        g=lambda x: np.inf if x.min() < -1.5 else 1.5 * x @ x + x.sum(),
        gradient=lambda x: 3 * x + 1,
        h=lambda x: np.abs(x).sum() + 0.5 * x @ x,
        subgradient=lambda x: sign(x) + x,
    )

    def update(x, axes, values):
        change = terms(values, 0) - terms(x[axes], 0)
        return np.where(values < -1.5, np.inf, split.g(x) - split.h(x) + change)

    solution = minimize(split, [0, 1], coordinate_objective=update, params={"basis": basis})
    assert np.allclose(solution.x, -1)


@ways
@pytest.mark.parametrize("algorithm", ["bdca", "bdca_plus"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda found: found[1:], r"must return \d+ real numbers, not ndarray of shape"),
        (lambda found: None, "must return .* not NoneType"),
        (lambda found: found - found.min(), "gives 0 where the objective is"),
        (lambda found: found.astype(np.float32), "gives .* in double precision"),
        (lambda found: np.append(found[:-1], np.nan), "gives nan"),
        (lambda found: found + np.inf, "gives inf"),
    ],
)
def test_a_function_that_is_not_the_objective_is_named(way, algorithm, spoil, message):
    with pytest.raises(ValueError, match=f"{way} {message}"):
        minimize(PROBLEM, START, algorithm=algorithm, **{way: lambda *a: spoil(WAYS[way](*a))})


@ways
def test_a_cancel_within_a_poll_certifies_nothing(way):
    calls = []

    def counted(*arrays):
        calls.append(1)
        return WAYS[way](*arrays)

    solution = minimize(PROBLEM, -np.ones(150), cancelled=lambda: bool(calls), **{way: counted})
    assert (solution.stop_reason, solution.d_stationary, len(calls)) == ("cancelled", False, 1)
