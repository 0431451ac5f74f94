"""`bdca_solver.minimize` as a user meets it: names, limits, mistakes and ill-posed problems."""

import dataclasses
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bdca_solver
from bdca_solver import Params, SplitProblem, StepProblem, minimize
from tests.published.problems import ALGORITHMS, EXAMPLE, SPLIT_EXAMPLE, sign

algorithms = pytest.mark.parametrize("algorithm", ALGORITHMS)


def test_the_public_names():
    assert bdca_solver.__all__ == [
        "Clustering",
        "KMeans",
        "Params",
        "Progress",
        "Solution",
        "SplitProblem",
        "StepProblem",
        "cluster",
        "minimize",
    ]


def test_the_defaults_are_the_papers():
    params = Params()
    assert (params.alpha, params.eps1, params.eps2, params.mu) == (1e-4, 1e-8, 1e-4, 10)
    assert (params.gamma, params.lambda1, params.beta1, params.beta2) == (2, 10, 0.25, 0.5)
    assert (params.poll_growth, params.basis) == ((2, 1e-4), "d1")
    assert Params(beta2=0.1, eps2=0.5).poll_growth == (10, 0.5)


def test_cluster_takes_a_dict_of_params_too():
    run = bdca_solver.cluster(
        [0, 4], 1, algorithm="dca", init=[0], params={"rho": 2}, max_iterations=1
    )
    assert run.centroids.tolist() == [[1]]


def test_importing_the_solver_leaves_scipys_optimizers_alone():
    code = "import sys, solver; sys.exit('scipy.optimize' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 0),
        ("eps1", -1e-9),
        ("eps2", float("nan")),
        ("mu", float("inf")),
        ("eta", -1),
        ("gamma", 1),
        ("lambda1", True),
        ("beta1", 1),
        ("beta2", "0.5"),
        ("rho", 0),
        ("basis", "d4"),
    ],
)
def test_an_unfit_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        Params(**{name: value})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"start": []}, ValueError, "start must be a flat list"),
        ({"start": [[0, 1]]}, ValueError, "start must be a flat list"),
        ({"start": [0, np.nan]}, ValueError, "start must be finite"),
        ({"algorithm": "auto"}, ValueError, "algorithm must be one of"),
        ({"params": {"nu": 1}}, TypeError, "nu"),
        ({"params": [1]}, TypeError, "params must be"),
        ({"params": Params(rho=1)}, ValueError, "rho would be ignored"),
        ({"max_iterations": 0}, ValueError, "max_iterations"),
        ({"problem": EXAMPLE.objective}, TypeError, "problem must be"),
    ],
)
def test_a_wrong_argument_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        minimize(**{"problem": EXAMPLE, "start": [0, 1], **arguments})


@pytest.mark.parametrize(
    ("problem", "name", "function", "message"),
    [
        (EXAMPLE, "objective", lambda x: np.nan if x[1] < 0 else x[1], "objective returned NaN at"),
        (EXAMPLE, "objective", lambda x: x, "objective must return one real number"),
        (EXAMPLE, "objective", lambda x: None, "objective must return one real number"),
        (EXAMPLE, "objective", lambda x: np.inf, "infinite at start"),
        (EXAMPLE, "objective", lambda x: -np.inf, "unbounded below"),
        (EXAMPLE, "dc_step", lambda x: x * np.nan, "dc_step returned NaN"),
        (EXAMPLE, "dc_step", lambda x: x[:1], "dc_step must return 2 real numbers"),
        (SPLIT_EXAMPLE, "g", lambda x: np.nan, "^g returned NaN"),
        (SPLIT_EXAMPLE, "h", lambda x: np.nan, "^h returned NaN"),
        (SPLIT_EXAMPLE, "gradient", lambda x: x * np.nan, "^gradient returned NaN"),
        (SPLIT_EXAMPLE, "subgradient", lambda x: 1.0, "subgradient must return 2 real numbers"),
    ],
)
def test_a_faulty_function_is_named(problem, name, function, message):
    with pytest.raises(ValueError, match=message):
        minimize(dataclasses.replace(problem, **{name: function}), [0, 1])


def squares_minus(h, subgradient):
    return SplitProblem(lambda x: x @ x, lambda x: 2 * x, h, subgradient)


_VALLEY = np.array([[0.6, 0.8], [-0.8, 0.6]])

UNBOUNDED = {
    "slope": StepProblem(lambda x: -x.sum(), lambda x: x + 1),
    "split slope": squares_minus(lambda x: x @ x + np.abs(x).sum(), lambda x: 2 * x + sign(x)),
    "valley": StepProblem(
        lambda x: (_VALLEY[0] @ x) ** 2 - _VALLEY[1] @ x,
        lambda x: x - 0.2 * (_VALLEY[0] @ x) * _VALLEY[0] + 0.1 * _VALLEY[1],
    ),
    "concave": squares_minus(lambda x: 2 * x @ x, lambda x: 4 * x),
    "quartic": squares_minus(lambda x: (x**4).sum(), lambda x: 4 * x**3),
    "logarithm": StepProblem(lambda x: -np.log1p(x @ x), lambda x: x + x / (1 + x @ x)),
}


@algorithms
@pytest.mark.parametrize("name", UNBOUNDED)
@pytest.mark.filterwarnings("ignore:overflow")
def test_an_unbounded_problem_is_an_error(name, algorithm):
    with pytest.raises(ValueError, match="unbounded below"):
        minimize(UNBOUNDED[name], [1, 2], algorithm=algorithm, max_iterations=1000)


def test_a_first_dc_step_without_a_minimum_is_an_error():
    linear = SplitProblem(lambda x: x.sum(), np.ones_like, lambda x: 0.0, np.zeros_like)
    with pytest.raises(ValueError, match=r"from x = \[1., 2.\].*unbounded below"):
        minimize(linear, [1, 2])


@algorithms
def test_a_long_slope_with_an_end_is_not_unbounded(algorithm):
    far = StepProblem(
        lambda x: np.hypot(1, x[0] - 900), lambda x: x - (x - 900) / np.hypot(1, x - 900)
    )
    assert minimize(far, 0, algorithm=algorithm).x == pytest.approx([900])


def test_a_step_that_climbs_is_refused_with_a_warning():
    solution = minimize(StepProblem(lambda x: x @ x, lambda x: x + 1), [1], algorithm="dca")
    assert (solution.x.tolist(), solution.objective, solution.d_stationary) == ([1], 1, False)
    assert [warning.code for warning in solution.warnings] == ["dc_step_rose"]


def test_any_object_with_the_functions_will_do_and_a_dict_for_params():
    problem = SimpleNamespace(**dataclasses.asdict(SPLIT_EXAMPLE))
    solution = minimize(problem, [0, 1], params={"basis": "d2"})
    assert (solution.x, solution.warnings) == (pytest.approx([-1, -1]), ())


@algorithms
@pytest.mark.parametrize(
    ("name", "slip"),
    [
        ("gradient", lambda x: 1.5 * x + 1),
        ("subgradient", lambda x: 0 * x),
        ("h", lambda x: -x @ x),
    ],
)
def test_a_slope_that_does_not_fit_its_function_gets_a_warning(name, slip, algorithm):
    problem = dataclasses.replace(SPLIT_EXAMPLE, **{name: slip})
    warning = minimize(problem, [3, -2], algorithm=algorithm).warnings[0]
    assert warning.code == "not_convex"
    assert ("`gradient`" if name == "gradient" else "`subgradient`") in warning.detail


@pytest.mark.parametrize(
    ("constant", "factor", "verdict", "codes"),
    [(1e13, 1, True, ["precision"]), (1e6, 1, False, []), (0, 1e13, False, [])],
)
def test_a_poll_that_rounding_blinds_gets_a_warning(constant, factor, verdict, codes):
    problem = StepProblem(lambda x: constant + factor * EXAMPLE.objective(x), EXAMPLE.dc_step)
    solution = minimize(problem, [0, -1], algorithm="dca")
    assert (solution.d_stationary, [notice.code for notice in solution.warnings]) == (
        verdict,
        codes,
    )


def test_the_subproblem_is_solved_to_full_accuracy():
    weights = np.geomspace(1, 100, 8)
    problem = SplitProblem(
        g=lambda x: 1e6 + weights @ np.cosh(x),
        gradient=lambda x: weights * np.sinh(x),
        h=lambda x: np.abs(x).sum(),
        subgradient=sign,
    )
    solution = minimize(problem, np.ones(8), algorithm="dca")
    assert solution.x == pytest.approx(np.arcsinh(1 / weights), abs=1e-8)


def test_the_subproblem_leaves_the_threads_of_blas_as_they_were():
    minimize(SPLIT_EXAMPLE, [0, 1])
    with threadpool_limits(2):
        before = threadpool_info()
        minimize(SPLIT_EXAMPLE, [0, 1])
        assert threadpool_info() == before


def test_the_subproblem_stays_inside_the_domain_of_g():
    entropy = SplitProblem(
        g=lambda x: x @ np.log(x) if x.min() > 0 else np.inf,
        gradient=lambda x: np.log(x) + 1,
        h=lambda x: np.abs(x).sum(),
        subgradient=sign,
    )
    assert minimize(entropy, [0.1, 5]).x == pytest.approx([1, 1])


def test_a_gradient_of_the_wrong_sign_is_an_error():
    problem = dataclasses.replace(SPLIT_EXAMPLE, gradient=lambda x: -3 * x - 1)
    with pytest.raises(ValueError, match="`gradient` is not its gradient"):
        minimize(problem, [1, -2])


def test_rho_damps_the_step_of_a_split_problem():
    problem = squares_minus(lambda x: np.abs(x).sum() - x.sum(), lambda x: sign(x) - 1)
    solution = minimize(problem, [1], algorithm="dca", params=Params(rho=1), max_iterations=2)
    assert solution.x == pytest.approx([1 / 9])


def test_functions_may_work_in_place_and_be_infinite_outside_a_domain():
    def halve(x):
        x /= 2
        return x

    start = np.array([0.9])
    solution = minimize(StepProblem(lambda x: x @ x if abs(x[0]) < 1 else np.inf, halve), start)
    assert solution.x == pytest.approx([0], abs=1e-8)
    assert start.tolist() == [0.9]


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"max_iterations": 2}, "iteration_limit"),
        ({"callback": lambda progress: progress.iteration == 2}, "cancelled"),
    ],
)
def test_a_stopped_run_returns_its_last_iterate(limit, reason):
    solution = minimize(EXAMPLE, [0, 1], **limit)
    assert (solution.stop_reason, solution.iterations, solution.d_stationary) == (reason, 2, False)
    assert solution.x == pytest.approx([0, -4 / 9])


@algorithms
def test_a_long_poll_can_be_cancelled_and_certifies_nothing(algorithm):
    calls = []
    bowl = StepProblem(lambda x: calls.append(1) or x @ x, lambda x: x / 2)
    solution = minimize(bowl, np.zeros(5000), algorithm=algorithm, cancelled=lambda: len(calls) > 9)
    assert (solution.stop_reason, solution.d_stationary, len(calls)) == ("cancelled", False, 10)


def test_the_time_limit_stops_a_slow_problem():
    slow = StepProblem(lambda x: time.sleep(0.01) or x @ x, lambda x: 0.999 * x)
    assert minimize(slow, [1], algorithm="dca", time_limit_s=0.05).stop_reason == "time_limit"
