"""What only a bucket has: credentials, certificates, passing faults and a cache."""

import asyncio
import shutil
import signal
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

from bdca_jobs.errors import BlobsUnavailable
from bdca_jobs.records import new_id
from bdca_jobs.store.scripts import PREFIX
from tests.faults.rig import Rig
from tests.harness import in_time
from tests.s3 import Gateway
from tests.store.acting import LARGE, NO_NEWS, claim, refused

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_a_worker_fetches_a_data_set_once_and_drops_it_when_it_is_deleted(open_store, place):
    store, worker = await open_store(), await open_store("worker")
    dataset = await store.datasets.add("", LARGE)
    await worker.claims.load(dataset.id)
    place.objects.delete(place.paths())
    for reader in (worker, store):
        np.testing.assert_equal(dict((await reader.claims.load(dataset.id)).arrays), LARGE.arrays)
    await store.datasets.delete("", dataset.id)
    for reader in (worker, store):
        assert reader.cache.bundle_ids() == [dataset.id]
        await reader.cache.evict()
        assert reader.cache.bundle_ids() == []


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_a_real_worker_needs_only_redis_and_the_bucket(store, place, redis_url, deployment):
    deployment.redis_url = redis_url
    rig = Rig(deployment, None, store, None, {"blob_url": place.url})
    rig.worker()
    job = await rig.end(await rig.submit(parts=2, data=LARGE, output_bytes=1 << 20))
    assert [part["sum"] for part in job.result["parts"]] == [LARGE.arrays["points"].sum()] * 2
    assert (await store.jobs.artifacts("", job.id))["filler"].sum() == 1 << 20


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_wrong_credentials_are_named(open_store, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "another")
    with pytest.raises(BlobsUnavailable, match="refuses the credentials"):
        await (await open_store()).datasets.add("", LARGE)


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_without_its_bucket_new_work_is_refused_and_accepted_work_ends(open_store, s3):
    store = await open_store(lease_s=60)
    job = await store.jobs.submit("", "toy", {}, data=LARGE)
    claimed = await claim(store, job)
    s3.signal_all(signal.SIGSTOP)
    try:
        started = time.monotonic()
        refusal, _ = await asyncio.gather(
            store.datasets.add("", LARGE),
            store.claims.finish(claimed, NO_NEWS, LARGE),
            return_exceptions=True,
        )
        # The client's own patience is three minutes.
        assert time.monotonic() - started < 20
    finally:
        s3.signal_all(signal.SIGCONT)
    assert refusal.code == "blobs_unavailable"
    np.testing.assert_equal(dict(await store.jobs.artifacts("", job.id)), LARGE.arrays)
    assert await store.datasets.add("", LARGE)


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_each_request_to_s3_outlasts_a_passing_fault(gateway, open_store, place):
    store, worker = await open_store(lease_s=60), await open_store("worker")
    faults = {"PUT": [(500, "InternalError"), (400, "RequestTimeout"), *[(503, "SlowDown")] * 2]}

    def fault(method, path):
        due = faults.get(method) and faults[method].pop(0)
        if due == (500, "InternalError"):
            time.sleep(2.2)
        return due

    await store.workers()
    await worker.workers()
    gateway.fault = fault
    faults["GET"] = [(503, "SlowDown")]
    dataset = await store.datasets.add("", LARGE)
    faults["GET"] = ["cut", (400, "RequestTimeout")]
    np.testing.assert_equal(dict((await worker.claims.load(dataset.id)).arrays), LARGE.arrays)
    await store.datasets.delete("", dataset.id)
    faults |= {"GET": [(503, "SlowDown")], "POST": [(503, "SlowDown")]}
    await worker.collector.collect()
    assert not any(faults.values())
    assert place.paths() == []


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_a_piece_that_s3_never_takes_is_given_up(gateway, open_store, monkeypatch):
    monkeypatch.setattr("bdca_jobs.blobs.bucket._PUT_PATIENCE_S", 0.2)
    gateway.fault = lambda method, path: path.endswith("/0") and (503, "SlowDown")
    with refused("blobs_unavailable"):
        await (await open_store()).datasets.add("", LARGE)


@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_an_idle_service_asks_nothing_of_s3_and_still_collects(
    gateway, open_store, place, server, monkeypatch
):
    monkeypatch.setattr("bdca_jobs.store.CHECK_EVERY_S", 0.02)
    monkeypatch.setattr("bdca_jobs.store._CHORES_EVERY_S", 0.02)
    monkeypatch.setattr("bdca_jobs.store.collector._BATCH", 2)
    store, worker = await open_store(), await open_store("worker")
    datasets = [await store.datasets.add("", LARGE) for _ in range(5)]
    # As after an upgrade, the register has none of the blobs.
    server.delete(PREFIX + "blobs")

    async def after_rounds(blobs=5, rounds=1):
        async def is_over():
            await worker.claims.show_presence("idle", 5)
            nonlocal rounds
            rounds -= server.delete(PREFIX + "collector")
            return rounds < 0 and len(place.paths()) == server.zcard(PREFIX + "blobs") == blobs

        await in_time(is_over)

    await worker.workers()
    await store.collector.collect()
    gateway.requests.clear()
    await after_rounds(rounds=10)
    assert gateway.requests == []

    for dataset in datasets[1:]:
        await store.datasets.delete("", dataset.id)
    await after_rounds(blobs=1)
    assert all("-" in path.rpartition("prefix=")[2] for m, path in gateway.requests if m == "GET")

    (kept,) = place.paths()
    place.objects.put("/".join([*kept.split("/")[:2], f"{new_id()}-0123abcd/0"]), b"stray")
    assert server.pexpire(PREFIX + "listed", 1)  # An hour passes.
    await after_rounds(blobs=1)
    assert place.paths() == [kept]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.parametrize("place", ["s3"], indirect=True)
async def test_a_private_certificate_is_trusted_from_its_bundle(
    open_store, s3, tmp_path, monkeypatch
):
    request = (
        "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE "
        "-keyout key.pem -out bundle.pem"
    )
    await asyncio.to_thread(
        subprocess.run, request.split(), cwd=tmp_path, check=True, capture_output=True
    )
    monkeypatch.setattr("bdca_jobs.blobs.bucket._PATIENCE_S", 0)
    with closing(Gateway(s3, tmp_path / "bundle.pem", tmp_path / "key.pem")) as gateway:
        monkeypatch.setenv("AWS_ENDPOINT_URL", gateway.url)
        with refused("blobs_unavailable"):
            await (await open_store()).datasets.add("", LARGE)
        monkeypatch.setenv("AWS_CA_BUNDLE", str(tmp_path / "bundle.pem"))
        assert await (await open_store()).datasets.add("", LARGE)
