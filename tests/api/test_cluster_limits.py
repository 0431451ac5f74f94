"""Limits on clusters, and proven optima, through the service."""

import numpy as np
import pytest

import bdca_solver
from tests.api.calls import CLUSTERING, UPLOAD, finished, npy, refused, solve

LINE = [0, 1, 2, 3, 4, 100]


def test_equal_sizes_bind_the_labels_but_not_the_prediction(http):
    job = solve(http, points=LINE, k=2, equal_sizes=True)
    result = job["result"]
    assert (result["sizes"], result["optimal"]) == ([3, 3], False)
    assert result["sse"] == pytest.approx(2 + 3 * np.var([3, 4, 100]))
    assert http.get(job["links"]["labels"]).json()["labels"] == [0, 0, 0, 1, 1, 1]
    predicted = http.post(f"/v1/jobs/{job['id']}/predict", json={"points": LINE}).json()
    assert predicted["labels"] == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("effort", ["fast", "thorough"])
def test_one_column_is_proven_optimal(http, effort):
    result = solve(http, points=LINE, k=2, effort=effort)["result"]
    assert (result["sizes"], result["sse"], result["optimal"]) == ([5, 1], 10, True)


def test_the_islands_of_a_thorough_job_give_the_solvers_answer(http):
    random = np.random.default_rng(0)
    points, weights = random.lognormal(size=(60, 2)), random.integers(1, 5, 60)
    options = {"k": 3, "effort": "thorough", "weights": weights.tolist(), "max_weight": 52}
    result = solve(http, points=points.tolist(), **options)["result"]
    assert result["centroids"] == bdca_solver.cluster(points, **options).centroids.tolist()


def test_dropped_rows_count_towards_no_size(http):
    body = npy(np.array([*LINE, np.nan, np.nan]))
    query = {"k": 2, "missing": "drop", "wait": 60}
    job = finished(http.post(UPLOAD, params={**query, "max_size": 3}, content=body))
    assert job["result"]["sizes"] == [3, 3]
    response = http.post(UPLOAD, params={**query, "min_size": 4}, content=body)
    assert "2 × 4 = 8 is more than the 6 rows that remain of 8" in refused(
        response, 422, "infeasible"
    )


@pytest.mark.parametrize(
    ("options", "arithmetic"),
    [
        ({"min_size": 4}, "k × min_size = 2 × 4 = 8 is more than the 6 rows"),
        ({"max_size": 2}, "k × max_size = 2 × 2 = 4 is less than the 6 rows"),
        ({"max_weight": 2.5}, "2 × 2.5 = 5 is less than the total weight, 6"),
        ({"max_weight": 8, "weights": [9, 1, 1, 1, 1, 1]}, "the heaviest row weighs 9"),
        (
            {"max_weight": 10, "equal_sizes": True, "weights": [9, 1, 1, 1, 1, 1]},
            "the heaviest row and the 2 lightest together weigh 11",
        ),
        ({"max_weight": 5.5, "max_size": 5, "weights": [2, 2, 2, 2, 2, 0]}, "room for 2 rows"),
        ({"max_weight": 5.5, "weights": [2, 2, 2, 2, 2, 0]}, "room for 2 rows of weight 2"),
    ],
)
def test_the_service_and_the_solver_refuse_with_the_same_arithmetic(http, options, arithmetic):
    response = http.post(CLUSTERING, json={"points": LINE, "k": 2, **options})
    assert arithmetic in refused(response, 422, "infeasible")
    with pytest.raises(ValueError, match=arithmetic):
        bdca_solver.cluster(LINE, 2, **options)


def test_a_stored_data_set_is_checked_against_each_jobs_limits(http):
    dataset = http.post("/v1/datasets", content=npy(np.array(LINE))).json()["id"]
    solve(http, dataset_id=dataset, k=2)
    response = http.post(CLUSTERING, json={"dataset_id": dataset, "k": 2, "max_size": 2})
    refused(response, 422, "infeasible")


def test_weights_that_cannot_be_packed_fail_the_job(http):
    request = {"points": [0, 1, 2], "k": 2, "weights": [5, 6, 7], "max_weight": 10}
    job = http.post(CLUSTERING, params={"wait": 60}, json=request).json()
    assert (job["status"], job["error"]["code"]) == ("failed", "infeasible")
    assert "must hold 18" in job["error"]["detail"]


def test_the_published_algorithms_refuse_limits(http):
    request = {"points": LINE, "k": 2, "algorithm": "dca", "max_size": 4}
    detail = refused(http.post(CLUSTERING, json=request), 422, "invalid_option")
    assert "max_size would be ignored by dca" in detail
