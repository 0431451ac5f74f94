"""The disk of `bdca serve` fills up. Its data folder and its TMPDIR share 40 MiB."""

import signal
from contextlib import suppress

import numpy as np
import pytest
import redis

from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from tests.api.calls import npy, refused
from tests.faults.small_disk import fill, mount_or_skip
from tests.harness import Deployment, eventually
from tests.store import acting

JOB = {"points": [0, 1, 10, 11], "k": 2}
DISK_MIB = 40
IN_REDIS, IN_A_BLOB = 25_000, 100_000


@pytest.fixture(scope="module")
def deployment():
    with Deployment() as deployment:
        mount_or_skip(deployment, deployment.folder, DISK_MIB)
        # The lease sets the collector's pace.
        deployment.start = lambda: deployment.serve(lease_s=2, max_iterations=10**9)
        deployment.server = deployment.start()
        yield deployment


def upload(http, rows):
    return http.post("/v1/datasets", content=npy(np.random.default_rng(0).random((rows, 1))))


def submit(http):
    return http.post("/v1/jobs/clustering", json=JOB)


def once_accepted(request):
    return eventually(lambda: (answer := request()).is_success and answer.json())


def await_full(http):
    eventually(lambda: http.get("/health/ready").json().get("code") in ("disk_full", "store_full"))


def delete(http, datasets):
    for dataset in datasets:
        assert http.delete(f"/v1/datasets/{dataset['id']}").status_code == 204


def assert_succeeds(http, job):
    assert http.get(f"/v1/jobs/{job['id']}?wait=60").json()["result"]["sse"] == 1


@pytest.mark.parametrize("rows", [IN_REDIS, IN_A_BLOB])
def test_uploads_fill_the_disk_and_deleting_them_frees_it(deployment, rows):
    http, datasets = deployment.server.http, []
    once_accepted(lambda: http.get("/health/ready"))
    job = submit(http).json()
    # A refusal may pass, once the file of the store has been rewritten.
    while 8 * rows * len(datasets) < 12 << 20:
        datasets.append(once_accepted(lambda: upload(http, rows)))
    while (answer := upload(http, rows)).is_success:
        datasets.append(answer.json())
    assert answer.json()["code"] in ("disk_full", "store_full")
    await_full(http)
    assert_succeeds(http, job)

    half = len(datasets) // 2
    delete(http, datasets[:half])
    datasets[:half] = [once_accepted(lambda: upload(http, rows)) for _ in range(half * 3 // 4)]
    once_accepted(lambda: http.get("/health/ready"))
    delete(http, datasets)
    eventually(lambda: not deployment.blobs())


def test_another_program_fills_the_disk_and_a_restart_says_so(deployment):
    server, http = deployment.server, deployment.server.http
    datasets = [once_accepted(lambda: upload(http, 4 * IN_A_BLOB)) for _ in range(4)]
    eventually(lambda: (deployment.folder / "reserve").stat().st_size == 2 << 20)
    (worker,) = (child for child in server.children() if "worker" in child.cmdline())
    worker.suspend()
    jobs = [submit(http).json() for _ in range(3)]

    # A write that falls short must leave no hole in the file that follows a rewrite.
    with suppress(redis.ResponseError):
        server.redis.bgrewriteaof()
    eventually(lambda: server.redis.config_get("appendfsync") == {"appendfsync": "always"})
    eventually(lambda: not server.redis.info()["aof_rewrite_in_progress"])
    fill(deployment.folder)
    with suppress(redis.RedisError):
        server.redis.set("too long for what is left", bytes(200_000))
    await_full(http)
    eventually(lambda: submit(http).json().get("code") == "store_full")
    # Callers who keep trying use up none of the room that deleting needs.
    for _ in range(20):
        answer = http.post("/v1/jobs/clustering/upload?k=2", content=npy(np.arange(25_000.0)))
        refused(answer, 503, "store_full")
    delete(http, [datasets.pop()])
    eventually(lambda: len(deployment.blobs()) == 3)

    server.signal_all(signal.SIGKILL)
    fill(deployment.folder)
    server = deployment.server = deployment.start()
    http = server.http
    assert f"the disk of {deployment.folder} is full" in server.log().splitlines()[0]
    assert "takes no new work" in server.log()
    assert "Traceback" not in server.log()
    for job in jobs:
        assert_succeeds(http, job)

    delete(http, datasets)
    once_accepted(lambda: upload(http, IN_A_BLOB))
    server.expect("bdca is ready")
    assert "compiles" not in server.log().partition("takes no new work")[0]


@pytest.mark.anyio
async def test_a_store_whose_blobs_have_a_full_disk_of_their_own_is_not_ready():
    with Deployment() as parts:
        parts.store()
        (folder := parts.folder / "blobs").mkdir()
        mount_or_skip(parts, folder, DISK_MIB)
        settings = Settings(redis_url=parts.redis_url, blob_url=parts.blob_url)
        async with Store.open(settings) as store:
            await store.require_room()
            filler = fill(folder)
            with acting.refused("disk_full"):
                await store.require_room()
            filler.unlink()
            await store.require_room()
