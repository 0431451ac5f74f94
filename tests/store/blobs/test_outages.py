"""Blobs that are damaged, out of reach, or not the same for every process."""

import asyncio
import re
import threading
import time

import numpy as np
import pytest

from bdca_jobs.blobs.folder import Folder
from bdca_jobs.errors import BlobsUnavailable
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_jobs.store.scripts import PREFIX
from tests.store.acting import KINDS, LARGE, claim, points, refused

pytestmark = pytest.mark.anyio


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


@pytest.mark.parametrize("turns", range(4))
async def test_a_check_that_is_cancelled_as_the_folder_answers_ends(store, monkeypatch, turns):
    """Otherwise the periodic check would go on, and the process could never end."""

    def read_marker(*_):
        asked.set()
        answered.wait(60)
        return "text"

    await store.workers()
    asked, answered = threading.Event(), threading.Event()
    monkeypatch.setattr(Folder, "read_marker", read_marker)
    check = asyncio.create_task(store._markers.check(0))
    await asyncio.to_thread(asked.wait, 60)
    answered.set()
    time.sleep(0.02)  # The answer now waits for the event loop.
    for _ in range(turns):
        await asyncio.sleep(0)
    check.cancel()
    with pytest.raises(asyncio.CancelledError):
        await check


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
