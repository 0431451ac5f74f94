"""One deployment whose worker uses a real Dask cluster, beside the shared one that streams."""

import signal

import numpy as np
import pytest

from tests.api.calls import CLUSTERING, solve
from tests.harness import START_S, Deployment, eventually, free_port
from tests.links.calls import failure, fetch, link

REQUEST = {"k": 30, "transform": "standardize", "effort": "fast", "max_iterations": 15}


@pytest.fixture(scope="module")
def noise(allowed):
    """Without clusters, a run takes many rounds."""
    (folder := allowed / "noise").mkdir()
    for at, part in enumerate(np.random.default_rng(0).random((12, 5000, 4), np.float32)):
        np.save(folder / f"{at}.npy", part)
    return folder


@pytest.fixture(scope="module")
def streamed(api, noise):
    return answer(api, solve(api, dataset_id=link(api, noise)["id"], **REQUEST))


@pytest.fixture(scope="module")
def rig(dask_cluster, noise):
    with Deployment() as deployment:
        deployment.store()
        settings = {"blob_url": deployment.blob_url, "lease_s": 5, "concurrency": 1}
        deployment.http = deployment.api(source_urls=noise.as_uri(), **settings).http
        deployment.ours = deployment.worker(dask_url=dask_cluster.address, **settings)
        deployment.dataset = link(deployment.http, noise)["id"]
        eventually(lambda: deployment.http.get("/health/ready").is_success, START_S)
        yield deployment


def answer(http, job):
    labels = fetch(http, job, "labels", format="npy")
    return job["result"] | {"seconds": 0}, labels, fetch(http, job, "profile")


def in_mid_run(rig, **options):
    path = rig.http.post(CLUSTERING, json={"dataset_id": rig.dataset, **options}).headers[
        "location"
    ]
    eventually(lambda: rig.http.get(path).json()["progress"]["iteration"] > 0)
    return path


def test_dask_gives_the_streamed_answer_whatever_is_killed(rig, dask_cluster, streamed):
    path = in_mid_run(rig, **REQUEST)

    def state():
        return rig.http.get(path).json()

    def kill(process):
        # Meanwhile the job cannot end.
        rig.ours.signal_all(signal.SIGSTOP)
        assert state()["status"] == "running"
        process.kill()
        rig.ours.signal_all(signal.SIGCONT)

    kill(*rig.ours.children())
    eventually(lambda: state()["attempts"] == 2 and dask_cluster.held() >= 12)
    kill(dask_cluster.scheduler)
    dask_cluster.restore()
    eventually(lambda: dask_cluster.held() >= 12)
    kill(dask_cluster.workers[0])
    job = rig.http.get(path, params={"wait": 60}).json()
    dask_cluster.restore()
    assert job["status"] == "succeeded", rig.ours.log()
    assert answer(rig.http, job) == streamed


def test_a_job_that_is_cancelled_before_its_first_round_has_no_result(rig, dask_cluster):
    for worker in dask_cluster.workers:
        worker.signal_all(signal.SIGSTOP)
    try:
        path = rig.http.post(CLUSTERING, json={"dataset_id": rig.dataset, "k": 2}).headers[
            "location"
        ]
        eventually(lambda: rig.http.get(path).json()["status"] == "running")
        rig.http.post(f"{path}/cancel")
        job = rig.http.get(path, params={"wait": 60}).json()
    finally:
        for worker in dask_cluster.workers:
            worker.signal_all(signal.SIGCONT)
    assert (job["status"], job["result"]) == ("cancelled", None)


def test_cancelling_frees_the_cluster_and_keeps_the_best_so_far(rig, dask_cluster):
    path = in_mid_run(rig, k=30, effort="thorough")
    assert dask_cluster.held() >= 12
    rig.http.post(f"{path}/cancel")
    job = rig.http.get(path, params={"wait": 60}).json()
    assert (job["status"], job["result"]["stop_reason"]) == ("cancelled", "cancelled")
    assert np.bincount(fetch(rig.http, job, "labels")["labels"]).tolist() == job["result"]["sizes"]
    eventually(lambda: not dask_cluster.held())


def test_an_absent_scheduler_is_named(start_service, noise):
    address = f"tcp://127.0.0.1:{free_port()}"
    server = start_service(source_urls=noise.as_uri(), dask_url=address, lease_s=1)
    code, detail = failure(server.http, dataset_id=link(server.http, noise)["id"], k=2)
    assert (code, address in detail) == ("dask_unavailable", True)
