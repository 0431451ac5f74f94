"""`minimize` within bounds."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from bdca_solver import SplitProblem, StepProblem, minimize
from tests.published.problems import ALGORITHMS, BASES, EXAMPLE, SPLIT_EXAMPLE

algorithms = pytest.mark.parametrize("algorithm", ALGORITHMS)

QUARTIC = SplitProblem(
    lambda x: x[0] ** 4, lambda x: 4 * x**3, lambda x: 3 * x[0] ** 2 + x[0], lambda x: 6 * x + 1
)
QUARTIC_STEPS = StepProblem(
    lambda x: x[0] ** 4 - 3 * x[0] ** 2 - x[0], lambda x: np.cbrt((6 * x + 1) / 4)
)
_TARGET = np.array([3, 0.5])
BOWL = SplitProblem(
    g=lambda x: (x - _TARGET) @ (x - _TARGET),
    gradient=lambda x: 2 * (x - _TARGET),
    h=lambda x: x @ x / 10,
    subgradient=lambda x: x / 5,
)
BOWL_STEPS = StepProblem(lambda x: BOWL.g(x) - BOWL.h(x), lambda x: _TARGET + x / 10)


def only_within(problem, low, high):
    """The problem, with functions that fail if they are called outside the bounds."""

    def checked(function):
        def call(x):
            assert np.all((low <= x) & (x <= high))
            return function(x)

        return call

    return type(problem)(*map(checked, dataclasses.astuple(problem)))


@algorithms
@pytest.mark.parametrize(
    ("problem", "start", "minimum", "value"),
    [
        (QUARTIC, [0.3], [1], -3),
        (QUARTIC_STEPS, [0], [1], -3),
        (BOWL, [0.1, 0.9], [1, 5 / 9], 3.9 - 1 / 36),
        (BOWL_STEPS, [0, 0], [1, 5 / 9], 3.9 - 1 / 36),
    ],
)
def test_a_minimum_on_the_edge_is_found_from_inside(problem, start, minimum, value, algorithm):
    solution = minimize(only_within(problem, 0, 1), start, bounds=(0, 1), algorithm=algorithm)
    assert solution.x[0] == 1
    assert (solution.x, solution.objective) == (pytest.approx(minimum), pytest.approx(value))
    assert (solution.d_stationary, solution.warnings) == (True, ())


@pytest.mark.parametrize("basis", BASES)
def test_every_basis_finds_the_way_down_along_a_face(basis):
    steep = StepProblem(
        lambda x: EXAMPLE.objective(x[1:]) + x[0] ** 2 - 100 * x[0],
        lambda x: np.append(50, EXAMPLE.dc_step(x[1:])),
    )
    bounds = (None, [1, np.inf])
    solution = minimize(steep, [0, 1], bounds=bounds, algorithm="dca_plus", params={"basis": basis})
    assert solution.x == pytest.approx([1, -1])


@pytest.mark.parametrize("seed", range(4))
def test_coupled_variables_agree_with_bounded_least_squares(seed):
    random = np.random.default_rng(seed)
    a, b = random.normal(size=(6, 4)), 3 * random.normal(size=6)
    low, high = np.array([-0.3, -np.inf, 0, -0.1]), np.array([0.3, 0.2, np.inf, 0.7])
    expected = lsq_linear(a, b, (low, high), method="bvls").x
    split = SplitProblem(
        lambda x: ((a @ x - b) ** 2).sum(),
        lambda x: 2 * (a @ x - b) @ a,
        lambda x: 0,
        np.zeros_like,
    )
    steps = StepProblem(split.g, lambda x: np.linalg.lstsq(a, b)[0])
    for problem, tolerance in ((split, 1e-7), (steps, 1e-3)):
        solution = minimize(only_within(problem, low, high), np.zeros(4), bounds=(low, high))
        assert solution.x == pytest.approx(expected, abs=tolerance)


def test_a_clipped_step_that_ends_short_of_the_minimum_gets_a_warning():
    coupled = StepProblem(lambda x: (x[0] - 2) ** 2 + (x[0] - x[1]) ** 2, lambda x: [2, 2])
    solution = minimize(coupled, [0, 0], bounds=(0, [1, 5]), algorithm="dca")
    assert not solution.d_stationary
    assert [warning.code for warning in solution.warnings] == ["step_clipped"]


def test_bounds_end_a_slope_that_is_otherwise_unbounded():
    slope = StepProblem(lambda x: -x.sum(), lambda x: x + 1)
    assert minimize(slope, [0], bounds=(0, 500), algorithm="dca").x.tolist() == [500]


def test_equal_bounds_fix_a_variable():
    solution = minimize(SPLIT_EXAMPLE, [2, 1], bounds=([2, -5], [2, 5]))
    assert solution.x == pytest.approx([2, -1])


def test_none_leaves_one_variable_without_a_bound():
    solution = minimize(BOWL, [0, 0], bounds=([0, None], [None, 0.25]))
    assert solution.x == pytest.approx([10 / 3, 0.25])


def test_without_bounds_the_edge_of_the_domain_is_named():
    walled = dataclasses.replace(QUARTIC, g=lambda x: x[0] ** 4 if 0 <= x[0] <= 1 else np.inf)
    with pytest.raises(ValueError, match=r"edge of the domain.*`bounds"):
        minimize(walled, [0.3])
    steps = StepProblem(walled.g, QUARTIC_STEPS.dc_step)
    assert "edge of the domain" in minimize(steps, [0.9], algorithm="dca").warnings[0].detail


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (1, r"bounds must be \(low, high\)"),
        ((0, 1, 2), r"bounds must be \(low, high\)"),
        ((0, [1, 2, 3]), "or 2 numbers"),
        ([(-1, 0.5), (1, 3)], "as in SciPy"),
        ((2, 1), "must not exceed"),
        ((np.nan, 1), "must not exceed"),
        ((0, 0.5), "variable 1 has the bounds 0 to 0.5 and starts at 1"),
    ],
)
def test_unfit_bounds_are_named(bounds, message):
    with pytest.raises(ValueError, match=message):
        minimize(EXAMPLE, [0, 1], bounds=bounds)
