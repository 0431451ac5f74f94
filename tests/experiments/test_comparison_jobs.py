"""Comparison jobs over HTTP."""

from statistics import fmean, geometric_mean

import numpy as np
import pytest

import bdca_solver
from bdca_solver.clustering.seeding import uniform_start
from tests.api.calls import finished, refused
from tests.harness import eventually

COMPARISON = "/v1/jobs/comparison"
ALGORITHMS = ["dca", "bdca", "dca_plus", "bdca_plus", "auto"]

_rng = np.random.default_rng(0)
POINTS = np.repeat(_rng.uniform(-5, 5, (6, 2)), 10, axis=0) + _rng.normal(0, 0.3, (60, 2))


def submit(http, wait=60, **request):
    return http.post(COMPARISON, params={"wait": wait}, json={"points": POINTS.tolist(), **request})


@pytest.fixture(scope="module")
def result(http):
    return finished(submit(http, k=[6, 1], algorithms=ALGORITHMS, starts=4, seed=5))["result"]


def test_every_algorithm_runs_from_the_same_starts(result):
    assert [(run["k"], run["start"], run["algorithm"]) for run in result["runs"]] == [
        (k, start, algorithm) for k in (6, 1) for start in range(4) for algorithm in ALGORITHMS
    ]
    for run in result["runs"]:
        start = uniform_start(POINTS, run["k"], (5, run["k"], run["start"]))
        alone = bdca_solver.cluster(
            POINTS, run["k"], algorithm=run["algorithm"], init=start, seed=5
        )
        assert (run["objective"], run["iterations"], run["poll_moves"]) == (
            alone.objective,
            alone.iterations,
            alone.poll_moves,
        )
        assert run["empty_clusters"] == run["k"] - len(set(alone.labels))


def test_the_summary_follows_from_the_runs(result):
    def column(k, algorithm, field):
        return [r[field] for r in result["runs"] if (r["k"], r["algorithm"]) == (k, algorithm)]

    assert len(result["summary"]) == 2 * len(ALGORITHMS)
    for row in result["summary"]:
        k, algorithm = row["k"], row["algorithm"]
        objectives, seconds = column(k, algorithm, "objective"), column(k, algorithm, "seconds")
        assert (row["best"], row["worst"], row["runs"]) == (min(objectives), max(objectives), 4)
        assert row["mean"] == pytest.approx(fmean(objectives))
        assert row["empty_clusters"] == fmean(column(k, algorithm, "empty_clusters"))
        ratios = np.divide(column(k, "dca", "seconds"), seconds)
        assert row["time_ratio"] == pytest.approx(geometric_mean(ratios))
        if k == 1:
            assert (row["wins"], row["ties"]) == (0, 4), "all end at the mean"


def test_wins_count_the_starts_from_which_one_algorithm_is_lower(http):
    result = finished(submit(http, k=[3, 8], starts=6))["result"]
    gaps = -np.diff(np.reshape([run["objective"] for run in result["runs"]], (2, 6, 2)))[..., 0]
    assert (gaps > 1e-6).any()
    for gap, dca, plus in zip(gaps, result["summary"][::2], result["summary"][1::2], strict=True):
        assert (dca["wins"], plus["wins"]) == ((gap < -1e-6).sum(), (gap > 1e-6).sum())
        assert dca["ties"] == plus["ties"] == (abs(gap) <= 1e-6).sum()


def test_an_upload_takes_lists_in_the_query_and_warns_once(http):
    body = "name,x,y\n" + "".join(f"p,{x * 1e5},{y * 1e5}\n" for x, y in POINTS)
    query = {"k": "2,3", "algorithms": "bdca,auto", "starts": 2, "max_iterations": 1, "wait": 60}
    result = finished(http.post(f"{COMPARISON}/upload", params=query, content=body))["result"]
    assert (len(result["runs"]), result["columns"]) == (8, ["x", "y"])
    assert result["stop_reason"] == "iteration_limit"
    codes = [warning["code"] for warning in result["warnings"]]
    assert codes.count("scale") == 1
    assert len(codes) == len(set(codes)) > 1


def test_a_cancel_keeps_the_runs_so_far_and_sums_up_whole_starts(http):
    url = submit(http, wait=0, k=[20], starts=2000).headers["location"]
    eventually(lambda: http.get(url).json()["progress"]["fraction"] > 0.002)
    http.post(f"{url}/cancel")
    result = http.get(url, params={"wait": 60}).json()["result"]
    assert result["stop_reason"] == "cancelled"
    ended = [run for run in result["runs"] if run["stop_reason"] == "converged"]
    whole = sum(run["algorithm"] == "bdca_plus" for run in ended)
    assert [row["runs"] for row in result["summary"]] == [whole, whole]
    assert 0 < whole < 2000


@pytest.mark.parametrize(
    ("options", "code", "reason"),
    [
        ({"k": []}, "invalid_option", "k"),
        ({"k": [2, 3, 2]}, "invalid_option", "k lists 2 more than once"),
        ({"k": list(range(1, 100_000))}, "invalid_option", "100"),
        ({"k": [2], "starts": 10**12}, "invalid_option", "starts"),
        ({"k": [2, 3], "starts": 1001}, "invalid_option", "the limit is 2000 in all"),
        ({"k": [2], "algorithms": ["dca", "dca"]}, "invalid_option", "lists dca more than once"),
        ({"k": [2], "effort": "fast"}, "invalid_option", "effort would be ignored"),
        ({"k": [2], "algorithms": ["auto"], "params": {"mu": 1}}, "invalid_option", "ignored"),
        ({"k": [2, 61]}, "too_few_points", "only 60 distinct points"),
    ],
)
def test_unfit_options_are_refused_with_the_reason(http, options, code, reason):
    assert reason in refused(submit(http, **options), 422, code)
