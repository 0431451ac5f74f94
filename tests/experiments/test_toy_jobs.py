"""Toy jobs over HTTP: the paper's example, its table, and problems of the user's own."""

import numpy as np
import pytest

from bdca_jobs.specs.toy import ToySpec
from tests.api.calls import finished, refused
from tests.harness import eventually

TOY = "/v1/jobs/toy"
CORNERS = [[-1, -1], [-1, 0], [0, -1], [0, 0]]
UNIT = [[1, 0], [0, 1]]


def run(http, **request):
    return finished(http.post(TOY, params={"wait": 60}, json=request))


def one_norm(n, b=0):
    """‖x‖² − Σ |xᵢ + b|, which has 2ⁿ local minima."""
    terms = [{"a": row, "b": b} for row in np.eye(n).tolist()]
    return {"Q": (2 * np.eye(n)).tolist(), "abs_terms": terms}


@pytest.mark.parametrize(
    ("algorithm", "heights", "end", "poll_moves"),
    [
        ("dca", [1, 1 / 3, 1 / 9, 1 / 27], [0, 0], 0),
        ("bdca", [1, 1 / 3, -4 / 9, -1.046296, -0.996142], [0, -1], 0),
        ("bdca_plus", [1, 1 / 3, -4 / 9, -1.046296, -0.996142], [-1, -1], 1),
    ],
)
def test_the_papers_iterates(http, algorithm, heights, end, poll_moves):
    job = run(http, start=[0, 1], algorithm=algorithm, trace="full")
    result = job["result"]
    assert result["x"] == pytest.approx(end, abs=1e-8)
    assert result["objective"] == pytest.approx(sum(end), abs=1e-12)
    assert (result["poll_moves"], result["d_stationary"]) == (poll_moves, end == [-1, -1])
    assert (result["stop_reason"], result["warnings"]) == ("converged", [])

    entries = http.get(f"/v1/jobs/{job['id']}/trace").json()["entries"]
    assert [entry["x"] for entry in entries[: len(heights)]] == [
        pytest.approx([0, height]) for height in heights
    ]
    assert (entries[-1]["x"], entries[-1]["objective"]) == (result["x"], result["objective"])


def test_a_problem_with_every_kind_of_term(http):
    # Where x − y + 1 > 0 and 3y is the maximum, φ = x² + xy + y² − x − y − 2, least at (1/3, 1/3).
    problem = {
        "Q": [[2, 1], [1, 2]],
        "c": [1, 0],
        "abs_terms": [{"a": [1, -1], "b": 1, "weight": 2}],
        "max_terms": [[{"a": [1, 0], "b": -5}, {"a": [0, 3]}]],
    }
    result = run(http, problem=problem, start=[0.5, 0.5], algorithm="dca")["result"]
    assert result["x"] == pytest.approx([1 / 3, 1 / 3])
    assert result["objective"] == pytest.approx(-7 / 3)
    assert result["d_stationary"]


@pytest.mark.parametrize(("n", "minimum"), [(1, -0.25), (100, -25)])
def test_the_least_and_the_greatest_dimension(http, n, minimum):
    result = run(http, problem=one_norm(n), start=[0] * n)["result"]
    assert result["objective"] == pytest.approx(minimum)


def test_params_and_limits_reach_the_solver(http):
    result = run(http, start=[0, 1], params={"rho": 2}, max_iterations=1)["result"]
    assert (result["x"], result["stop_reason"]) == ([0, 0.5], "iteration_limit")


def test_the_papers_table(http):
    starts = 200_000
    dca = run(http, starts=starts, algorithm="dca")["result"]
    assert [basin["x"] for basin in dca["basins"]] == CORNERS
    assert [basin["d_stationary"] for basin in dca["basins"]] == [True, False, False, False]
    # DCA stays in its quadrant, and the parts together draw the seed's one sequence.
    quadrants = (np.random.default_rng(0).uniform(-1.5, 1.5, (starts, 2)) >= 0) @ [2, 1]
    assert [basin["count"] for basin in dca["basins"]] == np.bincount(quadrants).tolist()
    assert ToySpec(starts=starts).parts() > 1

    plus = run(http, starts=20_000)["result"]
    assert plus["basins"] == [
        {"x": [-1, -1], "objective": -2, "count": 20_000, "d_stationary": True}
    ]
    assert (plus["stop_reason"], plus["unfinished"], plus["warnings"]) == ("converged", 0, [])


def test_the_box_bounds_the_starts(http):
    job = run(http, starts=50, algorithm="dca", box=[0.1, 9], seed=3)
    assert [(basin["x"], basin["count"]) for basin in job["result"]["basins"]] == [([0, 0], 50)]
    assert run(http, starts=1, box=4)["request"]["box"] == [-4, 4]


@pytest.mark.parametrize("params", [{"eps1": 0.1}, {"rho": 1e9}])
def test_params_that_stop_runs_short_of_their_basin_get_a_warning(http, params):
    result = run(http, starts=20, algorithm="dca", params=params)["result"]
    assert [warning["code"] for warning in result["warnings"]] == ["early_stops"]


@pytest.mark.parametrize("origin", [{"start": [0]}, {"starts": 5}])
def test_a_constant_that_hides_the_kinks_gets_a_warning(http, origin):
    problem = one_norm(1) | {"max_terms": [[{"a": [0], "b": 1e13}]]}
    result = run(http, problem=problem, algorithm="dca", **origin)["result"]
    assert [warning["code"] for warning in result["warnings"]] == ["precision"]


def test_too_many_basins_are_cut_to_the_lowest(http):
    result = run(http, problem=one_norm(11, b=0.1), starts=3000, algorithm="dca")["result"]
    objectives = [basin["objective"] for basin in result["basins"]]
    assert (len(objectives), objectives) == (1000, sorted(objectives))
    assert sum(basin["count"] for basin in result["basins"]) + result["unlisted"] == 3000
    assert [warning["code"] for warning in result["warnings"]] == ["unlisted_basins"]


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"starts": 100, "max_iterations": 2}, "iteration_limit"),
        ({"starts": 10_000_000, "time_limit_s": 0.05}, "time_limit"),
    ],
)
def test_runs_that_a_limit_stops_are_counted_apart(http, limit, reason):
    result = run(http, **limit)["result"]
    counted = sum(basin["count"] for basin in result["basins"])
    assert result["unfinished"] == limit["starts"] - counted > 0
    assert result["stop_reason"] == reason
    assert [warning["code"] for warning in result["warnings"]] == ["unfinished_runs"]


def test_a_cancel_keeps_the_runs_that_ended(http):
    url = http.post(TOY, json={"starts": 10_000_000}).headers["location"]
    eventually(lambda: http.get(url).json()["progress"]["fraction"] > 0)
    http.post(f"{url}/cancel")
    job = http.get(url, params={"wait": 60}).json()
    result = job["result"]
    assert (job["status"], result["stop_reason"]) == ("cancelled", "cancelled")
    assert 0 < result["basins"][0]["count"] == 10_000_000 - result["unfinished"]


def test_the_largest_numbers_allowed_stay_finite(http):
    problem = {"Q": [[1e-30]], "c": [1e30], "abs_terms": [{"a": [1e30], "b": 1e30, "weight": 1e30}]}
    result = run(http, problem=problem, start=[1e30])["result"]
    assert result["x"] == pytest.approx([1e90])
    assert result["objective"] == pytest.approx(-0.5e150)
    assert "scale" in [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ({"Q": [[1, 2], [2, 1]]}, "Q must be positive definite, but it has the eigenvalue -1"),
        ({"Q": [[1, 1], [1, 1]]}, "Q must be positive definite"),
        ({"Q": [[1, 0], [0, 1e-12]]}, "nearly singular"),
        ({"Q": [[2, 1], [0, 2]]}, "Q must be symmetric, but Q[0][1] is 1.0 and Q[1][0] is 0.0"),
        ({"Q": [[1, 0], [0]]}, "Q must be square: Q[1] has length 1"),
        ({"Q": [[1]] * 101}, "100"),
        ({"Q": [[1e31, 0], [0, 1]]}, "overflow"),
        ({"Q": UNIT, "c": [1]}, "c has length 1, but it must be 2"),
        ({"Q": UNIT, "abs_terms": [{"a": [1, 2, 3]}]}, "abs_terms[0].a has length 3"),
        ({"Q": UNIT, "abs_terms": [{"a": [1, 2], "weight": -1}]}, "weight"),
        ({"Q": UNIT, "max_terms": [[{"a": [1, 2]}, {"a": [1]}]]}, "max_terms[0][1].a has length"),
        ({"Q": UNIT, "max_terms": [[]]}, "max_terms[0]"),
        ({"Q": UNIT, "max_terms": [[{"a": [1, 2]}] * 600] * 2}, "1200 affine terms"),
        ({"Q": [[1]]}, "start has length 2, but the problem has dimension 1"),
        ("x**2", "problem"),
    ],
)
def test_an_unfit_problem_is_refused_with_the_reason(http, problem, reason):
    response = http.post(TOY, json={"problem": problem, "start": [0, 1]})
    assert reason in refused(response, 422, "invalid_option")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, "give either start"),
        ({"start": [0, 1], "starts": 5}, "give either start"),
        ({"start": [0, 1], "box": 2}, "box would be ignored"),
        ({"start": [0, 1], "algorithm": "auto"}, "algorithm"),
        ({"start": [0, 1], "algorithm": "dca", "params": {"gamma": 3}}, "gamma would be ignored"),
        ({"start": [0, 1], "params": {"rho": 1e300}}, "rho could overflow"),
        ({"starts": 5, "trace": "full"}, "trace would be ignored"),
        ({"starts": 5, "box": [1, -1]}, "box must run from low to high"),
        ({"starts": 10**15}, "starts"),
        ({"starts": 10_000_001}, "the limit in dimension 2 is 10000000"),
    ],
)
def test_unfit_options_are_refused_with_the_reason(http, options, reason):
    assert reason in refused(http.post(TOY, json=options), 422, "invalid_option")
