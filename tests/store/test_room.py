"""A store that fills up refuses new work, and lets accepted work end."""

import asyncio

import pytest

from bdca_jobs.store.scripts import PREFIX
from tests.harness import lasting_keys
from tests.store.acting import claim, finish, iterates, points, refused, submit_once

pytestmark = pytest.mark.anyio

MIB = 1 << 20


async def leave_room(store, server, size_bytes):
    """Set the limit so that new work may take this much more."""
    used = (await store.statistics()).memory_bytes
    server.config_set("maxmemory", int((used + size_bytes) / 0.75))


async def test_new_work_is_refused_short_of_the_limit_but_a_repeat_is_not(store, server):
    job = await submit_once(store, "", "toy", {}, data=points())
    server.config_set("maxmemory", int(1.2 * (await store.statistics()).memory_bytes))
    with refused("store_full"):
        await store.jobs.submit("", "toy", {})
    with refused("store_full"):
        await store.datasets.add("", points())
    assert (await submit_once(store, "", "toy", {}, data=points())).id == job.id


async def test_an_unfinished_job_holds_room_for_its_result(store, server):
    def submit():
        return store.jobs.submit("", "clustering", {}, result_bytes=20 * MIB)

    await leave_room(store, server, 50 * MIB)
    finished, deleted = await submit(), await submit()
    with refused("store_full"):
        await submit()
    with refused("store_full"):
        await store.datasets.add("", points(rows=MIB))

    await finish(store, await claim(store, finished))
    await store.jobs.delete("", deleted.id)
    for job in (await submit(), await submit()):
        await store.jobs.cancel("", job.id)
    assert lasting_keys(server) == []


async def test_over_the_limit_a_result_is_kept_whole_and_its_trace_gives_way(store, server):
    job = await store.jobs.submit("", "toy", {})
    server.config_set("maxmemory", 1)
    result = points(rows=200_000)
    await store.claims.finish(await claim(store, job), iterates(range(5000)), result)

    assert ((await store.jobs.artifacts("", job.id))["points"] == result.arrays["points"]).all()
    trace = await store.jobs.trace("", job.id)
    assert trace.thinned
    assert len(trace.entries) <= 100
    assert (trace.entries[0]["iteration"], trace.entries[-1]["iteration"]) == (0, 4999)
    await store.jobs.delete("", job.id)
    assert server.keys(PREFIX + "bundle:*") == []


async def test_uploads_that_do_not_fit_together_are_not_all_let_in(store, server):
    await leave_room(store, server, 36 * MIB)
    uploads = [store.datasets.add("", points(rows=MIB)) for _ in range(4)]
    outcomes = await asyncio.gather(*uploads, return_exceptions=True)
    refusals = [outcome.code for outcome in outcomes if isinstance(outcome, Exception)]
    assert set(refusals) == {"store_full"}
    assert len(server.keys(PREFIX + "bundle:*")) == 4 - len(refusals)
