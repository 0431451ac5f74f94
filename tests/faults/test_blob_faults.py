"""Processes die while they write or collect blobs, the disk fills or leaves, and blobs go bad."""

import asyncio
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest

from bdca_jobs.store.scripts import PREFIX
from tests.api.calls import npy, refused
from tests.faults.rig import LEASE_S, open_rig
from tests.harness import ROOT, eventually, in_time
from tests.store.acting import points

pytestmark = pytest.mark.anyio

LARGE = points(rows=20_000)
FILE = npy(np.arange(2e6).reshape(-1, 4))

DYING_COLLECTOR = """
import asyncio, os
from bdca_jobs.blobs.folder import Folder
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store

delete = Folder.delete
Folder.delete = lambda folder, name: delete(folder, name) or os.kill(os.getpid(), 9)

async def collect():
    async with Store.open(Settings()) as store:
        await store.workers()
        await store.collector.collect()

asyncio.run(collect())
"""


@pytest.fixture
async def rig():
    async with open_rig(with_blobs=True) as rig:
        yield rig


async def until_blobs_are(rig, expected):
    async def are_so():
        return rig.deployment.blobs() == expected

    await in_time(are_so)


def test_an_upload_that_fails_leaves_nothing_and_harms_nothing(deployment):
    deployment.store()
    api = deployment.api(blob_url=deployment.blob_url, lease_s=LEASE_S)
    http, url = api.http, api.http.base_url
    dataset_id = http.post("/v1/datasets", content=FILE).json()["id"]
    kept = deployment.blobs()

    # Python ignores SIGXFSZ, so a limit on the size of files acts like a full disk.
    process = psutil.Process(api.pid)
    unlimited = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (len(FILE) // 2, unlimited[1]))
    refused(http.post("/v1/datasets", content=FILE), 503, "disk_full")
    process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
    eventually(lambda: deployment.blobs() == kept)

    with socket.create_connection((url.host, url.port), 60) as peer:
        head = b"POST /v1/datasets HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n" % len(FILE)
        peer.sendall(head + FILE[: len(FILE) // 2])
        eventually(lambda: len(deployment.blobs()) == 2)
        api.kill()
    http = deployment.api(blob_url=deployment.blob_url, lease_s=LEASE_S).http
    eventually(lambda: deployment.blobs() == kept)
    assert [each["id"] for each in http.get("/v1/datasets").json()["datasets"]] == [dataset_id]


async def test_jobs_wait_for_a_volume_that_is_away_even_across_restarts(rig):
    api, worker = rig.deployment.api(**rig.settings), rig.worker()
    running = await rig.submit(data=LARGE, output_bytes=1 << 20, held=[0])
    await rig.held(running)
    queued = await rig.submit(data=LARGE)
    folder = rig.deployment.folder / "blobs"

    def assert_refuses(api):
        eventually(lambda: api.http.get("/health/ready").json().get("code") == "blobs_unavailable")
        for body in (FILE, b"1,2\n3,4\n"):
            refused(api.http.post("/v1/datasets", content=body), 503, "blobs_unavailable")
        for process in (api, worker):
            process.expect("ERROR.*not ready.*marker is not there")

    volume = folder.rename(folder.with_name("volume"))
    rig.release(running)
    assert (await rig.end(running)).status == "succeeded"
    await asyncio.to_thread(assert_refuses, api)
    assert not folder.exists()

    folder.mkdir()  # An empty mount point.
    worker.popen.terminate()
    await asyncio.to_thread(worker.popen.wait, 60)
    api.kill()
    worker, api = rig.worker(), rig.deployment.api(**rig.settings)
    await asyncio.to_thread(assert_refuses, api)
    assert not (await rig.store.jobs.get("", queued.id)).is_final
    assert list(folder.iterdir()) == []

    volume.replace(folder)
    assert (await rig.end(queued)).result["parts"][0]["sum"] == LARGE.arrays["points"].sum()
    eventually(lambda: api.http.get("/health/ready").is_success)
    api.expect("the blob store is back")


async def test_a_worker_that_is_killed_while_it_writes_a_result_leaves_one_whole_result(rig):
    rig.worker()
    job = await rig.submit(data=LARGE, output_bytes=1 << 20, fault="die_once_writing")
    job = await rig.end(job)
    assert (job.status, job.attempts) == ("succeeded", 2)
    assert job.result["parts"][0]["sum"] == LARGE.arrays["points"].sum()
    assert (await rig.store.jobs.artifacts("", job.id))["filler"].sum() == 1 << 20
    await rig.store.jobs.delete("", job.id)
    await until_blobs_are(rig, set())


async def test_what_a_killed_collector_leaves_is_collected_by_the_next(rig):
    rig.redis.set(PREFIX + "collector", 1)
    dataset = await rig.store.datasets.add("", LARGE)
    kept = rig.deployment.blobs()
    for _ in range(3):
        await rig.store.datasets.delete("", (await rig.store.datasets.add("", LARGE)).id)
    env = rig.deployment.environment(redis_url=rig.deployment.redis_url, **rig.settings)
    command = [sys.executable, "-c", DYING_COLLECTOR]
    dead = await asyncio.to_thread(subprocess.run, command, env=env, cwd=ROOT)
    assert (dead.returncode, len(rig.deployment.blobs())) == (-signal.SIGKILL, 3)

    rig.redis.delete(PREFIX + "collector")
    await until_blobs_are(rig, kept)
    np.testing.assert_equal(
        dict((await rig.store.datasets.load("", dataset.id)).arrays), LARGE.arrays
    )


async def test_only_a_worker_that_sees_the_blobs_runs_jobs_and_a_bad_blob_fails_its_own(rig):
    jobs, files = [], []
    for _ in range(3):
        jobs.append(await rig.submit(data=LARGE))
        files += rig.deployment.blobs() - set(files)
    files[0].unlink()
    with files[1].open("r+b") as file:
        os.pwrite(file.fileno(), b"\1", 1000)

    blind = rig.worker(blob_url=(rig.deployment.folder / "elsewhere").as_uri())
    await asyncio.to_thread(blind.expect, "ERROR.*not ready.*marker is not there")
    assert await rig.store.workers() == 0
    rig.worker()
    missing, damaged, sound = [await rig.end(job) for job in jobs]
    assert (missing.error.code, damaged.error.code) == ("blob_missing", "blob_damaged")
    assert files[0].name in missing.error.detail
    assert rig.starts(missing) == rig.starts(damaged) == []
    assert (sound.status, sound.attempts) == ("succeeded", 1)
