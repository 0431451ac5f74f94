"""The paper's example, and the readings of the algorithm that docs/algorithms.md lists."""

from collections import Counter

import numpy as np
import pytest

from bdca_solver import Params, StepProblem, minimize
from bdca_solver.dc.bdca import solve
from bdca_solver.monitor import Monitor
from tests.published.problems import EXAMPLE, SPLIT_EXAMPLE, example_toy

forms = pytest.mark.parametrize(
    "problem", [EXAMPLE, SPLIT_EXAMPLE, example_toy()], ids=["step", "split", "data"]
)


def run(problem, start=(0, 1), **options):
    trace = []
    return minimize(problem, start, callback=trace.append, **options), trace


@pytest.mark.parametrize("problem", [EXAMPLE, example_toy()], ids=["step", "data"])
def test_dca_stops_at_a_point_that_is_only_critical(problem):
    solution, trace = run(problem, algorithm="dca")
    assert [entry.x for entry in trace] == [pytest.approx([0, 3.0**-k]) for k in range(19)]
    assert not solution.d_stationary
    assert solution.stop_reason == "converged"


@forms
def test_bdca_boosts_past_it_to_another(problem):
    solution, trace = run(problem, algorithm="bdca")
    assert [entry.x[1] for entry in trace[:5]] == pytest.approx(
        [1, 1 / 3, -4 / 9, -1.046296, -0.996142]
    )
    assert [entry.step_size for entry in trace[:5]] == [None, None, 2.5, 0.625, 0.625]
    assert solution.x == pytest.approx([0, -1], abs=1e-8)
    assert not solution.d_stationary


@forms
def test_bdca_plus_reaches_the_minimum_with_one_poll_move(problem):
    solution, trace = run(problem)
    assert solution.x == pytest.approx([-1, -1], abs=1e-8)
    assert solution.objective == pytest.approx(-2, abs=1e-14)
    assert (solution.poll_moves, solution.d_stationary, solution.warnings) == (1, True, ())

    poll = next(entry for entry in trace if entry.step == "poll")
    # From ημ̄ + τ, four halvings give the first step below 2, at which φ falls.
    assert poll.step_size == pytest.approx((2 * 10 + 1e-4) / 16)
    assert trace[poll.iteration + 1].step == "dca", "the schedule starts afresh, from λ̄₀ = 0"


def test_a_poll_takes_the_best_direction_and_not_the_first():
    gains = np.array([1.0, 3.0, 2.0])
    kinked = StepProblem(lambda x: x @ x + gains @ np.minimum(x, 0), lambda x: x)
    _, trace = run(kinked, np.zeros(3), max_iterations=1, params=Params(mu=0.25))
    assert trace[1].x == pytest.approx([0, -0.5001, 0])


def test_the_trial_step_grows_after_two_that_held():
    slow = StepProblem(lambda x: x @ x, lambda x: 0.999 * x)
    _, trace = run(slow, [1], algorithm="bdca", max_iterations=5)
    assert [entry.step_size for entry in trace[1:]] == [None, 10, 20, 40, 80]


def test_the_boost_comes_back_after_backtracking_to_nothing():
    # Any step beyond the DC step from 2 to 1 climbs, but the one from 1 to 0.9 has room.
    steps = {3: 2, 2: 1, 1: 0.9}
    heights = {3: 3, 2: 2, 1: 1, 0.9: 0.9}
    problem = StepProblem(
        lambda x: heights.get(x[0], 0 if x[0] == pytest.approx(-0.1) else 9),
        lambda x: [steps[x[0]]],
    )
    _, trace = run(problem, [3], algorithm="bdca", max_iterations=3)
    assert [(entry.step, entry.step_size) for entry in trace[2:]] == [("dca", None), ("boost", 10)]


def test_a_gain_within_rounding_is_no_poll_move():
    level = StepProblem(lambda x: 1 + 2e-16 * np.sin(1e3 * x).sum(), lambda x: x)
    solution, _ = run(level)
    assert (solution.poll_moves, solution.d_stationary) == (0, True)


def test_dca_is_certified_where_it_finds_the_minimum():
    solution, _ = run(EXAMPLE, [-0.5, -0.5], algorithm="dca")
    assert (solution.poll_moves, solution.d_stationary) == (0, True)


def test_no_point_of_the_descent_is_evaluated_twice():
    toy, evaluated = example_toy(), Counter()

    def objective(x):
        evaluated[tuple(x)] += 1
        return toy.objective(x)

    problem = StepProblem(objective, toy.dc_step)
    solve(problem, np.array([0.3, 1.0]), "bdca", Params(), Monitor())
    assert set(evaluated.values()) == {1}


def test_a_problems_own_poll_gives_the_same_run():
    class Separable:
        objective, dc_step = staticmethod(EXAMPLE.objective), staticmethod(EXAMPLE.dc_step)
        polls = 0

        def poll_changes(self, x, basis, step_size):
            self.polls += 1
            old = x[basis.axis]
            new = old + step_size * basis.along
            return (new**2 + new - abs(new)) - (old**2 + old - abs(old))

    fast, start = Separable(), np.array([0.0, 1.0])
    solution = solve(fast, start, "bdca_plus", Params(), Monitor())
    assert fast.polls > 0
    assert solution.x.tolist() == minimize(EXAMPLE, start).x.tolist()
