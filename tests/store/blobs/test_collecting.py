"""The collector removes the blobs that nothing names, and no others."""

import asyncio
import socket

import pytest

from bdca_jobs.records import new_id
from bdca_jobs.store.scripts import PREFIX
from tests.store.acting import KINDS, LARGE, refused

pytestmark = pytest.mark.anyio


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
