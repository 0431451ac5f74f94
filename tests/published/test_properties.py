"""What holds for every algorithm on every problem."""

from itertools import pairwise

import numpy as np
import pytest

from bdca_solver import Params, StepProblem, minimize
from bdca_solver.dc.bases import positive_basis
from tests.published.problems import ALGORITHMS, BASES, EXAMPLE, KNOWN, random_toy, sign, two_means

algorithms = pytest.mark.parametrize("algorithm", ALGORITHMS)


def directions(name, dimension):
    basis = positive_basis(name, dimension)
    return np.array([basis.move(np.zeros(dimension), r, 1.0) for r in range(len(basis))])


@pytest.mark.parametrize("m", [1, 2, 7])
def test_the_bases_are_the_papers(m):
    assert directions("d1", m).tolist() == np.vstack([np.eye(m), -np.eye(m)]).tolist()
    assert directions("d2", m).tolist() == np.vstack([np.eye(m), -np.ones(m)]).tolist()
    simplex = directions("d3", m)
    assert simplex @ simplex.T == pytest.approx(np.where(np.eye(m + 1), 1, -1 / m))


@pytest.mark.parametrize("name", BASES)
def test_a_basis_is_not_dense(name):
    basis = positive_basis(name, 100_000)
    assert basis.axis.nbytes + basis.along.nbytes + basis.shared.nbytes <= 40 * 100_000


@algorithms
@pytest.mark.parametrize("basis", BASES)
def test_runs_descend_to_a_critical_point_and_judge_it_rightly(algorithm, basis):
    for seed in range(25):
        toy, trace = random_toy(seed), []
        start = np.random.default_rng(seed).uniform(-3, 3, toy.dimension)
        solution = minimize(
            toy, start, algorithm=algorithm, params=Params(basis=basis), callback=trace.append
        )
        assert (solution.stop_reason, solution.warnings) == ("converged", ())
        assert [entry.iteration for entry in trace] == list(range(solution.iterations + 1))
        assert all(later.objective <= earlier.objective for earlier, later in pairwise(trace))
        assert [entry.objective for entry in trace] == pytest.approx(
            [toy.objective(entry.x) for entry in trace], abs=1e-12
        )
        assert (trace[-1].x.tolist(), trace[-1].objective) == (
            solution.x.tolist(),
            solution.objective,
        )
        assert np.linalg.norm(toy.dc_step(solution.x) - solution.x) <= 1e-8

        around = solution.x + 1e-4 * np.vstack([directions(name, len(start)) for name in BASES])
        assert solution.d_stationary == (toy.objectives(around).min() > solution.objective)
        assert solution.d_stationary or not algorithm.endswith("plus")


@pytest.mark.parametrize("name", KNOWN)
def test_many_starts_find_a_known_minimum(name):
    problem, dimension, box, minimum = KNOWN[name]
    starts = np.random.default_rng(0).uniform(*box, (12, dimension))
    solutions = [minimize(problem, start) for start in starts]
    assert all(solution.d_stationary for solution in solutions)
    assert min(solution.objective for solution in solutions) == pytest.approx(minimum, abs=1e-11)


@algorithms
def test_an_offset_that_hides_the_last_gains_costs_no_accuracy(algorithm):
    raised = StepProblem(lambda x: 1e6 + EXAMPLE.objective(x), EXAMPLE.dc_step)
    solution = minimize(raised, [-0.3, -2], algorithm=algorithm)
    assert solution.x == pytest.approx([-1, -1], abs=1e-8)
    assert solution.warnings == ()


@algorithms
def test_a_tolerance_of_zero_ends(algorithm):
    for seed in range(8):
        toy = random_toy(seed)
        solution = minimize(toy, np.ones(toy.dimension), algorithm=algorithm, params=Params(eps1=0))
        assert solution.stop_reason == "converged"
        assert toy.dc_step(solution.x) == pytest.approx(solution.x, abs=1e-13)


@algorithms
def test_steps_that_only_jitter_end_with_a_warning(algorithm):
    jitter = StepProblem(lambda x: x @ x + 1, lambda x: -1e-8 * sign(x))
    solution = minimize(jitter, [1], algorithm=algorithm)
    assert solution.stop_reason == "converged"
    assert [warning.code for warning in solution.warnings] == ["scale"]


@algorithms
@pytest.mark.parametrize("scale", [1e-9, 1e12, 1e60])
def test_other_scales_end_with_a_warning(algorithm, scale):
    problem = two_means(scale * np.array([[0], [1], [10], [11]]))
    solution = minimize(problem, [2 * scale, 7 * scale], algorithm=algorithm)
    assert solution.stop_reason == "converged"
    (warning,) = solution.warnings
    assert "`params`" in warning.detail
    assert "`standardize`" in warning.detail


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_params_that_suit_the_scale_give_the_minimum_and_no_warning(scale):
    problem = two_means(scale * np.array([[0], [1], [10], [11]]))
    params = Params(eps1=1e-8 * scale, eps2=1e-4 * scale, mu=10 * scale)
    solution = minimize(problem, [2 * scale, 7 * scale], params=params)
    assert solution.x / scale == pytest.approx([0.5, 10.5])
    assert solution.warnings == ()


@pytest.mark.parametrize(
    "params",
    [Params(eta=0, tau=0), Params(eta=1e308), Params(gamma=1e308), Params(lambda1=1e-300)],
)
def test_extreme_params_end_at_a_point_that_is_d_stationary(params):
    solution = minimize(EXAMPLE, [0, 1], params=params)
    assert solution.x == pytest.approx([-1, -1])
