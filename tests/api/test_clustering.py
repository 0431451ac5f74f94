"""Small inputs with right answers, and what the runner adds to the solver."""

import numpy as np
import pytest

import bdca_solver
from tests.api.calls import CLUSTERING, POINTS, UPLOAD, finished, npy, refused, solve

ALGORITHMS = ["auto", "dca", "bdca", "dca_plus", "bdca_plus"]
SCATTER = np.random.default_rng(1).normal(size=(400, 3)) * [1, 5, 20] + [0, 100, -7]


@pytest.mark.parametrize(
    ("points", "options", "sse"),
    [
        ([1, 2, 6], {"k": 1}, 14),
        ([1, 2, 6], {"k": 3}, 0),
        ([[0, 0, 0, 0], [2, 2, 2, 2]], {"k": 1}, 8),
        ([1, 2, 3], {"k": 3, "init": [4, 0, 1]}, 0),
        ([0, 1, 10, 11, 20, 21], {"k": 3, "init": [0, 1, 15.5], "algorithm": "dca"}, 101),
        ([0, 1, 10, 11, 20, 21], {"k": 3, "init": [[0], [1], [15.5]]}, 1.5),
        ([1.7e9 + offset for offset in (0, 1, 10, 11)], {"k": 2}, 1),
        ([1.0001, -1.0001, 0.9999, -0.9999], {"k": 2}, 4e-8),
        ([0, 1], {"k": 1, "weights": [2, 2]}, 1),
        ([0, 1, 10, 11], {"k": 2, "algorithm": "bdca_plus", "params": {"eps1": 0}}, 1),
    ],
)
def test_small_inputs_get_the_right_sse(http, points, options, sse):
    result = solve(http, points=points, **options)["result"]
    assert result["sse"] == pytest.approx(sse, rel=1e-9, abs=1e-20)
    assert result["stop_reason"] == "converged"
    assert 0 not in result["sizes"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_what_the_solver_would_refuse_is_refused_before_queuing(http, algorithm):
    def post(**request):
        return http.post(CLUSTERING, json={"algorithm": algorithm, **request})

    assert "only 2 distinct" in refused(post(points=[1, 1, 2, 2], k=3), 422, "too_few_points")
    assert "overflow" in refused(post(points=[1e200, -1e200], k=1), 422, "overflow")
    assert "init[0]" in refused(post(points=POINTS, k=1, init=[[1]]), 422, "bad_init")
    assert "apart" in refused(post(points=[0, 1], k=2, weights=[1e90, 1e-300]), 422, "bad_weights")
    solve(http, algorithm=algorithm, points=[0, 1], k=2, weights=[1e90, 1e-109], max_iterations=9)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_cut_short_still_describes_its_centroids(http, algorithm):
    job = solve(http, points=SCATTER.tolist(), k=8, algorithm=algorithm, max_iterations=1)
    result = job["result"]
    squares = ((SCATTER[:, None] - np.array(result["centroids"])) ** 2).sum(axis=2)
    assert result["stop_reason"] == "iteration_limit"
    assert result["sse"] == pytest.approx(squares.min(axis=1).sum())
    assert http.get(job["links"]["labels"]).json()["labels"] == squares.argmin(axis=1).tolist()


def test_thorough_in_parts_gives_the_bits_of_the_library_call(http):
    job = solve(http, points=SCATTER.tolist(), k=12, effort="thorough", seed=3)
    expected = bdca_solver.cluster(SCATTER, 12, effort="thorough", seed=3, threads=1)
    assert job["result"]["centroids"] == expected.centroids.tolist()
    assert job["result"]["sse"] == expected.sse
    objectives = [entry["objective"] for entry in http.get(job["links"]["trace"]).json()["entries"]]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == pytest.approx(expected.objective)


def test_one_and_two_threads_give_the_same_bits(start_service):
    # Enough rows for a pass to be shared between threads.
    file = npy(np.random.default_rng(2).normal(size=(60_000, 8)))

    def answers(threads):
        http = start_service(threads=threads).http
        for options in ("effort=fast", "algorithm=bdca_plus&max_iterations=10"):
            job = finished(http.post(f"{UPLOAD}?k=12&wait=60&{options}", content=file))
            yield job["result"] | {"seconds": None}, http.get(job["links"]["labels"]).json()

    assert list(answers(1)) == list(answers(2))


def test_init_trace_and_centroids_are_in_the_inputs_units(http):
    init = SCATTER[:3].tolist()
    request = {"k": 3, "init": init, "transform": "standardize", "algorithm": "bdca"}
    job = solve(http, points=SCATTER.tolist(), trace="full", **request)
    entries = http.get(job["links"]["trace"]).json()["entries"]
    labels = np.array(http.get(job["links"]["labels"]).json()["labels"])
    means = np.array([SCATTER[labels == label].mean(axis=0) for label in range(3)])
    assert np.array(entries[0]["x"]) == pytest.approx(np.array(init))
    assert np.array(entries[-1]["x"]) == pytest.approx(means, abs=1e-4)
    assert np.array(job["result"]["centroids"]) == pytest.approx(means, abs=1e-4)


def test_warnings_about_the_data_reach_the_result(http):
    result = solve(http, points=[*POINTS, [None, 1]], k=2, missing="drop")["result"]
    assert [warning["code"] for warning in result["warnings"]] == ["rows_dropped"]
    assert result["sizes"] == [2, 2]
