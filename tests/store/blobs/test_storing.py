"""Large bundles leave Redis, and come back as they went in."""

import asyncio
import gc
import shutil
import weakref
from types import SimpleNamespace

import numpy as np
import pytest

from bdca_jobs.store.scripts import PREFIX
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle
from tests.harness import lasting_keys
from tests.store.acting import KINDS, LARGE, NO_NEWS, claim, points, refused, submit_once

pytestmark = pytest.mark.anyio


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
