"""Every kind of job, and what a job's handle gives."""

import json
import pickle
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from bdca_client import BdcaWarning, Client, ClusteringResult, JobError, ServiceError
from tests.endless import ENDLESS
from tests.failing import FAILURE
from tests.harness import ROOT, eventually

BLOBS = ROOT / "examples" / "blobs.csv"


@pytest.fixture(scope="module")
def result(client):
    return client.cluster(pd.DataFrame({"a": [0, 0, 10, 10], "b": [0, 2, 4, 6]}), k=2)


def test_a_result_has_the_services_fields_as_attributes(result, http):
    assert isinstance(result, ClusteringResult)
    assert json.loads(json.dumps(result)) == http.get(f"/v1/jobs/{result.job.id}/result").json()
    assert (result.stop_reason, result.d_stationary) == ("converged", True)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.centroids, copy.job_id) == ([[0, 1], [10, 5]], result.job.id)
    with pytest.raises(AttributeError, match="no field 'inertia'"):
        _ = result.inertia


def test_labels_distances_and_plot(result):
    assert result.job.labels() == [0, 0, 1, 1]
    assert result.job.distances() == pytest.approx([1, 1, 1, 1])
    assert result.job.plot("convergence").startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "rows",
    [
        [[9, 9], [1, 0]],
        np.array([[9.0, 9], [1, 0]]),
        pd.DataFrame({"note": ["p", "q"], "b": [0, 9], "a": [10, -1]}),
    ],
)
def test_predict_leaves_no_data_set_behind(result, rows, http):
    before = http.get("/v1/datasets").json()
    assert result.job.predict(rows) == [1, 0]
    assert http.get("/v1/datasets").json() == before


def test_predict_can_drop_rows_and_says_so(result):
    with pytest.warns(BdcaWarning, match="ow 1") as issued:
        labels = result.job.predict([[9, None], [1, 1]], missing="drop")
    assert (labels, labels.distances) == ([None, 0], [None, 1])
    assert [labels.warnings[0].code, issued[0].message.code] == ["rows_dropped"] * 2
    assert issued[0].filename == __file__


def test_the_other_kinds(client):
    assert client.toy(start=(0, 1)).x == pytest.approx([-1, -1], abs=1e-6)
    assert [basin.count for basin in client.toy(starts=50).basins] == [50]
    sweep = client.sweep(BLOBS, k_max=4)
    assert (sweep.suggested_k, [score.k for score in sweep.scores]) == (3, [2, 3, 4])
    comparison = client.compare(BLOBS, k=range(2, 4), algorithms=["auto"], starts=1)
    assert [(run.k, run.algorithm) for run in comparison.runs] == [(2, "auto"), (3, "auto")]


def test_follow_and_cancel_a_running_job(client):
    job = client.submit("clustering", BLOBS, **ENDLESS)
    eventually(lambda: job.progress().iteration > 1500)
    seen = []
    with pytest.raises(TimeoutError, match="still running"):
        job.wait(0.2, on_progress=seen.append)
    assert seen[-1].iteration > 1500

    job.cancel()
    best = job.wait()
    trace = job.trace()
    assert (job.state.status, best.stop_reason) == ("cancelled", "cancelled")
    assert len(trace) > 1000, "more than one page"
    assert (trace[0].step, trace[-1].objective) == ("start", pytest.approx(best.objective))
    assert job.trace(after=trace[-2].seq) == trace[-1:]


def test_find_and_delete_jobs(client):
    ids = [client.submit("toy", start=[0, 1], algorithm="dca").id for _ in range(51)]
    listed = list(islice(client.jobs(kind="toy"), 51))
    assert [job.id for job in listed] == ids[::-1], "more than one page"
    assert listed[0].wait().x == client.job(ids[0]).wait().x

    listed[0].delete()
    listed[0].delete()
    with pytest.raises(ServiceError) as refusal:
        client.job(ids[-1])
    assert refusal.value.status == 404


def test_an_own_idempotency_key_names_one_job(client, tmp_path):
    key = tmp_path.as_posix()
    first, again = (client.cluster(BLOBS, k=3, idempotency_key=key) for _ in range(2))
    assert first.job.id == again.job.id
    with pytest.raises(ServiceError) as refusal:
        client.cluster(BLOBS, k=4, idempotency_key=key)
    assert refusal.value.code == "idempotency_mismatch"


def test_a_refusal_carries_the_services_detail(client):
    with pytest.raises(ServiceError, match="only 2 distinct points") as refusal:
        client.cluster([1, 1, 2, 2], k=3)
    assert (refusal.value.status, refusal.value.code) == (422, "too_few_points")


def test_a_key_is_sent_and_a_job_without_a_result_raises(deployment, monkeypatch):
    deployment.store()
    url = deployment.api(api_keys="secret").url
    with Client(url) as stranger, pytest.raises(ServiceError) as refusal:
        stranger.submit("toy", start=[0, 1])
    assert refusal.value.status == 401

    monkeypatch.setenv("BDCA_URL", url)
    monkeypatch.setenv("BDCA_API_KEY", "secret\n")
    with Client() as client:
        assert not client.is_ready(), "no worker, so the job stays queued"
        job = client.submit("toy", start=[0, 1])
        job.cancel()
        with pytest.raises(JobError, match="before it had a result") as failure:
            job.wait()
    assert (failure.value.code, failure.value.job_id) == ("cancelled", job.id)


def test_a_failed_job_raises_with_the_services_detail(failing_service):
    with Client(failing_service.url) as client:
        with pytest.raises(JobError) as failure:
            client.cluster([0, 1], k=1)
        assert client.job(failure.value.job_id).state.status == "failed"
    assert (failure.value.code, failure.value.detail) == (FAILURE.code, FAILURE.detail)


def test_a_slip_in_a_call_is_named_before_anything_is_sent(client):
    with pytest.raises(TypeError, match="kind of job comes first"):
        client.submit([0, 1], k=1)
    with pytest.raises(ValueError, match="not a job's id"):
        client.job("")
    with pytest.raises(ValueError, match=r"^the API key must be printable ASCII$"):
        Client(api_key="two\nlines")
