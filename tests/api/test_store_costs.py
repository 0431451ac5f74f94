"""What jobs may cost the store, in traffic and in room."""

import numpy as np
import pytest

from tests.api.calls import CLUSTERING, UPLOAD, npy, refused
from tests.harness import Deployment

ROWS = 100_000
POINTS = np.column_stack([np.arange(ROWS) % 20, np.arange(ROWS) % 2]).astype(float)


@pytest.fixture(scope="module")
def api():
    """It has no worker, so all that the store sends goes to the API."""
    with Deployment() as deployment:
        deployment.store(max_bytes=48 << 20)
        yield deployment.api()


@pytest.fixture
def submit(api):
    dataset = api.http.post("/v1/datasets", content=npy(POINTS)).json()
    yield lambda **options: api.http.post(CLUSTERING, json={"dataset_id": dataset["id"], **options})
    api.redis.flushall()


def test_a_data_set_is_fetched_once_for_a_run_of_jobs(api, submit):
    api.redis.config_resetstat()
    assert [submit(k=k, seed=k).status_code for k in range(2, 10)] == [202] * 8
    assert api.redis.info("stats")["total_net_output_bytes"] < 1.5 * POINTS.nbytes


def test_an_earlier_check_lets_no_unfit_job_through(api, submit):
    assert submit(k=3).status_code == submit(k=20).status_code == 202
    refused(submit(k=21), 422, "too_few_points")
    refused(submit(k=3, columns=[1]), 422, "too_few_points")
    refused(submit(k=3, transform="unit_length"), 422, "bad_transform")
    refused(submit(k=1, init=[[1]]), 422, "bad_init")
    (dataset,) = api.http.get("/v1/datasets").json()["datasets"]
    api.http.delete(f"/v1/datasets/{dataset['id']}")
    refused(submit(k=3), 404, "dataset_not_found")


def test_centroids_too_many_to_store_are_refused(api):
    wide = npy(np.eye(2300, dtype=np.uint8))
    answer = api.http.post(UPLOAD, params={"k": 2300}, content=wide)
    assert "k × columns is 5290000" in refused(answer, 422, "limit_exceeded")


def test_no_more_jobs_are_accepted_than_the_store_has_room_to_answer(submit):
    answers = [submit(k=2) for _ in range(40)]
    accepted = sum(answer.status_code == 202 for answer in answers)
    assert 10 < accepted <= 0.75 * (48 << 20) / (12 * ROWS)
    refused(next(answer for answer in answers if answer.status_code != 202), 503, "store_full")


def test_a_jobs_own_centroids_are_not_too_many_to_start_from(api):
    centres = np.random.default_rng(0).normal(size=(350, 768))
    dataset = api.http.post("/v1/datasets", content=npy(centres)).json()
    request = {"dataset_id": dataset["id"], "k": 350, "init": centres.tolist()}
    assert api.http.post(CLUSTERING, json=request).status_code == 202
    api.redis.flushall()
