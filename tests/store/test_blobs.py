"""Large bundles in a folder and in S3, with the test in the API's and the worker's place."""

import asyncio
import gc
import os
import re
import shutil
import signal
import socket
import subprocess
import threading
import time
import weakref
from contextlib import AsyncExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from obstore.store import LocalStore

from bdca_jobs.blobs.folder import Folder
from bdca_jobs.errors import BlobsUnavailable
from bdca_jobs.records import new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_jobs.store.scripts import PREFIX
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle
from tests.faults.rig import Rig
from tests.harness import Deployment, in_time, lasting_keys
from tests.s3 import BUCKET, Gateway
from tests.store.acting import NO_NEWS, claim, points, refused, submit_once

pytestmark = pytest.mark.anyio

LARGE = points(rows=20_000)
KINDS = ["folder", "s3"]


@pytest.fixture(scope="module")
def redis_url():
    with Deployment() as deployment:
        deployment.store()
        yield deployment.redis_url


class Place:
    """A blob store as its operator sees it: files or objects."""

    def __init__(self, url, objects, prefix):
        self.url, self.objects, self._prefix = url, objects, prefix

    def paths(self):
        found = self.objects.list(self._prefix).collect()
        return sorted(entry["path"] for entry in found if not entry["path"].endswith("/marker"))

    def rewrite(self, path, change):
        self.objects.put(path, change(bytes(self.objects.get(path).bytes())))


@pytest.fixture
def place(request, tmp_path, monkeypatch):
    prefix = new_id()
    if getattr(request, "param", "folder") == "folder":
        return Place((tmp_path / prefix).as_uri(), LocalStore(tmp_path), prefix)
    server = request.getfixturevalue("s3")
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    return Place(f"s3://{BUCKET}/{prefix}", server.client, prefix)


@pytest.fixture
def gateway(s3, place, monkeypatch):
    with closing(Gateway(s3)) as gateway:
        monkeypatch.setenv("AWS_ENDPOINT_URL", gateway.url)
        yield gateway


@pytest.fixture
async def open_store(redis_url, server, place):
    # Only the test collects.
    server.set(PREFIX + "collector", 1, ex=600)
    async with AsyncExitStack() as stack:

        def open_store(role="api", **given):
            usual = {"redis_url": redis_url, "blob_url": place.url, "lease_s": 1}
            return stack.enter_async_context(Store.open(Settings(**usual | given), role))

        yield open_store


@pytest.mark.parametrize("place", KINDS, indirect=True)
async def test_large_arrays_leave_redis_and_come_back_as_they_went_in(open_store, place, server):
    store, other = await open_store(), await open_store()
    rng = np.random.default_rng(0)
    arrays = {
        "several_pieces": rng.normal(size=(360_000, 3)),
        "strided": rng.normal(size=(50, 3)).astype(">f4").T[::2],
        "empty": np.empty((0, 3), np.int32),
        "scalar": np.array(True),
    }
    dataset = await store.datasets.add("", Bundle({"rows": 5}, arrays))
    assert server.memory_usage(f"{PREFIX}bundle:{dataset.id}") < 2000
    for reader in (store, other):
        loaded = await reader.datasets.load("", dataset.id)
        assert loaded.document == {"rows": 5}
        for name, array in arrays.items():
            np.testing.assert_array_equal(loaded.arrays[name], array, strict=True)
            assert not loaded.arrays[name].flags.writeable
    stored = place.paths()
    await store.datasets.add("", points())
    assert place.paths() == stored != []
    assert lasting_keys(server) == []


async def test_a_streamed_matrix_becomes_the_blob_without_a_copy(store, place):
    async with store.drafts.spools(0) as new_spool:
        builder = MatrixBuilder(new_spool())
        await asyncio.to_thread(builder.append, LARGE.arrays["points"])
        streamed = place.paths()
        arrays = {"weights": np.ones(3), "points": builder.finish()}
        dataset = await store.datasets.add("", Bundle({}, arrays))
    loaded = await store.datasets.load("", dataset.id)
    assert place.paths() == streamed
    np.testing.assert_equal(dict(loaded.arrays), arrays)


@pytest.mark.parametrize("place", KINDS, indirect=True)
async def test_a_large_result_leaves_redis_with_its_document(open_store, server):
    store, worker = await open_store(), await open_store("worker")
    job = await submit_once(store, "", "toy", {})
    result = Bundle({"centroids": list(range(100_000))}, LARGE.arrays)
    await worker.claims.finish(await claim(worker, job), NO_NEWS, result)

    assert sum(map(server.memory_usage, server.keys())) < 20_000
    assert (await store.jobs.get("", job.id)).result == result.document
    assert (await submit_once(store, "", "toy", {})).result == result.document
    assert [update.job.result async for update in store.jobs.follow("", job.id)] == [
        result.document
    ]
    np.testing.assert_equal(dict(await store.jobs.artifacts("", job.id)), LARGE.arrays)


@pytest.mark.parametrize("place", KINDS, indirect=True)
async def test_the_collector_removes_exactly_what_nothing_names(open_store, place, server):
    store = await open_store()
    await store.datasets.add("", LARGE)
    held = await store.datasets.add("", LARGE)
    await store.jobs.submit("", "toy", {}, data=held.id)
    await store.datasets.delete("", held.id)
    namespace = place.paths()[0].split("/")[:2]
    place.objects.put("/".join([*namespace, "notes.txt"]), b"not ours")
    async with store.drafts.open(new_id(), 0) as under_way:
        under_way.write(memoryview(bytes(1000)))
        under_way.commit()
        kept = place.paths()

        await store.datasets.delete("", (await store.datasets.add("", LARGE)).id)
        await (await open_store(retention_s=0.01)).datasets.add("", LARGE)
        async with store.drafts.open(new_id(), 0) as abandoned:
            abandoned.write(memoryview(bytes(1000)))
            abandoned.commit()
        server.delete(f"{PREFIX}draft:{abandoned.name}")  # Its lease runs out.
        assert len(place.paths()) == len(kept) + 3

        await asyncio.gather(store.collector.collect(), (await _ready(open_store)).collect())
        assert place.paths() == kept


async def _ready(open_store):
    store = await open_store()
    await store.workers()
    return store.collector


async def test_more_uploads_than_threads_can_begin_at_once(store):
    async with store.drafts.spools(0) as new_spool, asyncio.timeout(60):
        builders = [MatrixBuilder(new_spool()) for _ in range(40)]
        matrix = LARGE.arrays["points"]
        await asyncio.gather(*(asyncio.to_thread(each.append, matrix) for each in builders))
        assert all((each.finish() == matrix).all() for each in builders)


async def test_blobs_leave_some_of_the_disk_free(store, monkeypatch):
    disk = SimpleNamespace(total=100 << 20, free=(5 << 20) + 100_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    with refused("disk_full"):
        await store.datasets.add("", LARGE)
    assert await store.datasets.add("", points())


async def test_a_draft_that_has_lapsed_never_becomes_a_data_set(store, server):
    async with store.drafts.spools(0) as new_spool:
        builder = MatrixBuilder(new_spool())
        await asyncio.to_thread(builder.append, LARGE.arrays["points"])
        server.delete(*server.keys(PREFIX + "draft:*"))
        await store.drafts.renew()
        with refused("store_unavailable"):
            await store.datasets.add("", Bundle({}, {"points": builder.finish()}))


async def test_another_database_collects_nothing_of_ours(open_store, place, redis_url):
    await (await open_store()).datasets.add("", LARGE)
    stored = place.paths()
    stranger = await open_store(redis_url=f"{redis_url}?db=1")
    await stranger.workers()
    await stranger.collector.collect()
    assert place.paths() == stored


async def test_a_database_that_has_come_back_empty_collects_nothing(open_store, place, server):
    await (await open_store()).datasets.add("", LARGE)
    worker, stored = await open_store("worker"), place.paths()
    await worker.workers()
    server.flushdb()
    await worker.collector.collect()
    assert place.paths() == stored


async def test_a_reference_cycle_does_not_keep_a_blob_mapped(open_store, monkeypatch):
    monkeypatch.setattr("bdca_jobs.store._CLOSE_MAPS_EVERY_S", 0.05)
    store = await open_store()
    bundle = await store.datasets.load("", (await store.datasets.add("", LARGE)).id)
    cycle = SimpleNamespace(points=bundle.arrays["points"])
    cycle.itself, points = cycle, weakref.ref(cycle.points)
    gc.disable()
    try:
        del bundle, cycle
        async with asyncio.timeout(30):
            while points() is not None:
                await asyncio.sleep(0.05)
    finally:
        gc.enable()


async def test_a_replica_collects_nothing(store, place, server):
    await store.datasets.delete("", (await store.datasets.add("", LARGE)).id)
    with socket.create_server(("127.0.0.1", 0)) as silent_primary:
        server.replicaof(*silent_primary.getsockname())
        try:
            with refused("store_unavailable"):
                await store.collector.collect()
        finally:
            server.replicaof("NO", "ONE")
    assert len(place.paths()) == 1


@pytest.mark.parametrize("place", KINDS, indirect=True)
async def test_a_blob_that_is_damaged_or_missing_is_refused_by_name(open_store, place):
    store, worker = await open_store(), await open_store("worker")
    dataset = await store.datasets.add("", LARGE)
    (path,) = place.paths()
    for change in (lambda old: old[:999] + b"\1" + old[1000:], lambda old: old[:64], lambda _: b""):
        place.rewrite(path, change)
        with refused("blob_damaged"):
            await worker.claims.load(dataset.id)
    place.objects.delete(path)
    with refused("blob_missing"):
        await worker.claims.load(dataset.id)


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


async def test_a_worker_that_sees_other_blobs_or_none_is_not_ready(open_store, tmp_path, caplog):
    store = await open_store()
    job = await store.jobs.submit("", "toy", {}, data=LARGE)
    for blob_url, reason in ((tmp_path.as_uri(), "marker is not there"), (None, "not set")):
        worker = await open_store("worker", blob_url=blob_url)
        with refused("blobs_unavailable"):
            await worker.claims.show_presence("blind", 5)
        with refused("blobs_unavailable"):
            await claim(worker, job)
        assert reason in caplog.text
    assert await store.workers() == 0
    assert (await store.jobs.get("", job.id)).status == "queued"


async def test_an_api_that_sees_other_blobs_takes_no_work_and_stops_none(open_store, tmp_path):
    store, worker = await open_store(), await open_store("worker")
    job = await store.jobs.submit("", "toy", {}, data=LARGE)
    stray = await open_store(blob_url=(tmp_path / "other").as_uri())
    with refused("blobs_unavailable"):
        await stray.datasets.add("", points())
    assert not (tmp_path / "other").exists()
    assert await claim(worker, job)


async def test_a_first_start_waits_for_a_folder_that_it_cannot_make_yet(open_store, tmp_path):
    (obstacle := tmp_path / "volume").touch()
    store = await open_store(blob_url=(obstacle / "blobs").as_uri())
    with refused("blobs_unavailable"):
        await store.workers()
    obstacle.unlink()
    assert await store.datasets.add("", LARGE)


async def test_a_folder_that_is_away_for_a_moment_has_lost_nothing(store, tmp_path, monkeypatch):
    dataset = await store.datasets.add("", LARGE)
    (folder,) = tmp_path.iterdir()
    away, read = folder.rename(tmp_path / "away"), Folder.read

    def read_and_come_back(*arguments):
        try:
            yield from read(*arguments)
        finally:
            if away.exists():
                away.rename(folder)

    monkeypatch.setattr(Folder, "read", read_and_come_back)
    np.testing.assert_equal(dict((await store.datasets.load("", dataset.id)).arrays), LARGE.arrays)


async def test_a_folder_that_hangs_is_out_of_reach(open_store, monkeypatch):
    thawed = threading.Event()
    monkeypatch.setattr("bdca_jobs.store.markers._READ_TIMEOUT_S", 0.05)
    monkeypatch.setattr(Folder, "read_marker", lambda *_: thawed.wait(60) and "text")
    try:
        with pytest.raises(BlobsUnavailable, match="does not answer"):
            await (await open_store()).workers()
    finally:
        thawed.set()


@pytest.mark.parametrize("place", KINDS, indirect=True)
async def test_an_operator_can_go_on_without_blobs_that_are_gone(
    open_store, place, server, redis_url
):
    async with Store.open(Settings(redis_url=redis_url, blob_url=place.url)) as earlier:
        lost = await earlier.datasets.add("", LARGE)
    server.delete(PREFIX + "markers")  # Its announcement lapses.
    prefix = place.url.rpartition("/")[2]
    place.objects.delete([entry["path"] for entry in place.objects.list(prefix).collect()])
    store, worker = await open_store(), await open_store("worker")
    with pytest.raises(BlobsUnavailable, match="create that file") as caught:
        await store.workers()

    place.objects.put(prefix + "/" + re.search(r"\w+/marker", caught.value.detail)[0], b"")
    assert await store.datasets.add("", LARGE)
    with refused("blob_missing"):
        await worker.claims.load(lost.id)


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
