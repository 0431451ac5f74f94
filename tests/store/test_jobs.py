import asyncio
from datetime import timedelta

import pytest

from bdca_jobs import logs
from bdca_jobs.errors import Expired
from bdca_jobs.store.scripts import FORMAT, PREFIX, QUEUE
from tests.harness import in_time, lasting_keys
from tests.store.acting import claim, finish, finished_job, iterates, points, refused, submit_once

pytestmark = pytest.mark.anyio


async def test_a_job_goes_from_queued_to_succeeded(store, server):
    logs.request_id.set("r")
    job = await store.jobs.submit("", "toy", {"seed": 2**63}, data=points())
    assert (job.status, job.attempts, job.expires_at) == ("queued", 0, None)
    claimed = await claim(store, job)
    assert (claimed.request, claimed.request_id) == ({"seed": 2**63}, "r")
    assert (await store.jobs.get("", job.id)).status == "running"

    await finish(store, claimed, sse=0.1 + 0.2)
    job = await store.jobs.get("", job.id)
    assert (job.status, job.attempts, job.progress.fraction) == ("succeeded", 1, 1)
    assert job.result == {"sse": 0.1 + 0.2}
    assert job.expires_at - job.finished_at == timedelta(days=7)
    assert (await store.jobs.artifacts("", job.id))["labels"].tolist() == [0, 1, 2]
    assert lasting_keys(server) == []


async def test_owners_see_only_their_own_jobs(store):
    job = await finished_job(store, "a", data=points())
    jobs = store.jobs
    for action in (jobs.get, jobs.trace, jobs.cancel, jobs.delete, jobs.artifacts, jobs.data):
        with refused("job_not_found"):
            await action("b", job.id)
    assert (await jobs.page("b")).items == []


async def test_pages_are_newest_first_and_filtered(store):
    ids = []
    for number in range(7):
        kind = "toy" if number % 2 else "sweep"
        job = await (
            finished_job(store, kind=kind) if number < 4 else store.jobs.submit("", kind, {})
        )
        ids.append(job.id)

    async def listed(**filters):
        page = await store.jobs.page("", limit=2, **filters)
        found = page.items
        while page.next:
            page = await store.jobs.page("", limit=2, before=page.next, **filters)
            found += page.items
        return [ids.index(job.id) for job in found]

    assert await listed() == [6, 5, 4, 3, 2, 1, 0]
    assert await listed(kind="toy") == [5, 3, 1]
    assert await listed(status="queued") == [6, 5, 4]
    assert await listed(status="succeeded", kind="sweep") == [2, 0]


async def test_one_key_gives_one_job_however_many_ask_at_once(store, server):
    def submit(owner="", request=None, rows=4):
        return submit_once(store, owner, "toy", request or {"a": 1, "b": 2}, data=points(rows))

    (job_id,) = {job.id for job in await asyncio.gather(*(submit() for _ in range(40)))}
    assert server.llen(QUEUE) == len(server.keys(PREFIX + "bundle:*")) == 1
    assert (await submit(request={"b": 2, "a": 1})).id == job_id
    assert (await submit(owner="other")).id != job_id
    with refused("idempotency_mismatch"):
        await submit(request={"a": 2})
    with refused("idempotency_mismatch"):
        await submit(rows=5)


async def test_a_full_queue_refuses_new_jobs_and_keeps_nothing_of_them(open_store, server):
    store = await open_store(max_queued_jobs=1)
    job = await submit_once(store, "", "toy", {})
    with refused("queue_full"):
        await store.jobs.submit("", "toy", {}, data=points())
    assert server.keys(PREFIX + "bundle:*") == []
    assert (await submit_once(store, "", "toy", {})).id == job.id
    await claim(store, job)
    await store.jobs.submit("", "toy", {})


async def test_a_large_option_reaches_the_worker_and_stays_out_of_the_record(store, server):
    request = {"k": 5000, "init": [[0.25, n] for n in range(5000)]}
    job = await store.jobs.submit("", "clustering", request)
    assert job.request == {"k": 5000, "init": "omitted"}
    assert server.memory_usage(f"{PREFIX}job:{job.id}", samples=0) < 5000
    claimed = await claim(store, job)
    assert claimed.request == request
    await finish(store, claimed)
    assert lasting_keys(server) == []


async def test_retention_counts_from_the_end_and_leaves_only_a_tombstone(open_store, server):
    store = await open_store(retention_s=0.2, lease_s=1)
    job = await submit_once(store, "a", "toy", {}, data=points())
    claimed = await claim(store, job)
    await store.claims.report(claimed, iterates(range(3)))
    await asyncio.sleep(0.3)
    assert (await store.jobs.get("a", job.id)).status == "running"
    await finish(store, claimed)

    async def has_expired():
        try:
            await store.jobs.get("a", job.id)
        except Expired:
            return True

    await in_time(has_expired)
    with refused("job_not_found"):
        await store.jobs.get("b", job.id)
    kinds_of_key = {key.decode().split(":")[2] for key in server.scan_iter()}
    assert kinds_of_key - {"steady"} == {"ended", "totals"}


@pytest.mark.parametrize("parts_done", [0, 1, 2])
async def test_deleting_leaves_nothing_at_any_stage(store, server, parts_done):
    job = await submit_once(store, "", "toy", {}, parts=2, data=points())
    for _ in range(parts_done):
        await finish(store, await claim(store, job))
    claimed = await claim(store, job)
    await store.claims.report(claimed, iterates(range(3)))
    await store.jobs.delete("", job.id)
    await finish(store, claimed)
    assert {key.decode() for key in server.scan_iter()} <= {PREFIX + "totals", PREFIX + "steady"}


async def test_cancel_delete_and_finish_may_race(store, server):
    jobs = [await store.jobs.submit("", "toy", {}, data=points()) for _ in range(24)]
    claims = [await claim(store, job) for job in jobs]

    async def race(order):
        job, claimed = jobs[order], claims[order]
        actions = [finish(store, claimed), store.jobs.cancel("", job.id)]
        if order % 2:
            actions.append(store.jobs.delete("", job.id))
        await asyncio.gather(*actions[order % 3 :], *actions[: order % 3], return_exceptions=True)
        return job.id

    ids = await asyncio.gather(*(race(order) for order in range(24)))
    survivors = (await store.jobs.page("")).items
    assert {job.id for job in survivors} == set(ids[::2])
    assert all(job.is_final and job.has_result for job in survivors)
    assert len(server.keys(PREFIX + "bundle:*")) == 2 * len(survivors)
    assert lasting_keys(server) == []


async def test_hundreds_of_waiters_share_one_subscription_and_few_reads(store, server):
    job = await store.jobs.submit("", "toy", {})
    claimed = await claim(store, job)

    async def followed():
        updates = [update async for update in store.jobs.follow("", job.id)]
        assert updates[-1].job.is_final
        return [entry["seq"] for update in updates for entry in update.entries]

    server.config_resetstat()
    waiters = asyncio.gather(*(store.jobs.wait("", job.id, 60) for _ in range(500)))
    followers = asyncio.gather(*(followed() for _ in range(500)))
    await asyncio.sleep(0.1)
    await store.claims.report(claimed, iterates(range(600)))
    await finish(store, claimed)
    assert {job.status for job in await waiters} == {"succeeded"}
    assert await followers == [list(range(1, 601))] * 500
    calls = server.info("commandstats")
    assert calls["cmdstat_subscribe"]["calls"] == 1
    assert calls["cmdstat_evalsha"]["calls"] < 100


async def test_a_waiter_wakes_though_its_subscription_was_cut(store, server):
    job = await store.jobs.submit("", "toy", {})
    waiter = asyncio.create_task(store.jobs.wait("", job.id, 60))
    await in_time(lambda: asyncio.to_thread(server.client_kill_filter, _type="pubsub"))
    await finish(store, await claim(store, job))
    async with asyncio.timeout(20):
        assert (await waiter).status == "succeeded"


async def test_a_record_of_a_later_format_is_neither_misread_nor_run(store, server):
    job = await store.jobs.submit("", "toy", {})
    server.hset(f"{PREFIX}job:{job.id}", "format", FORMAT + 1)
    with refused("newer_format"):
        await store.jobs.get("", job.id)
    assert await claim(store, job) is None


async def test_statistics_count_jobs_by_kind_and_status(store):
    await finished_job(store)
    await store.jobs.submit("", "sweep", {})
    await store.claims.show_presence("w", 60)
    figures = await store.statistics()
    assert (figures.waiting.total(), figures.workers) == (1, 1)
    assert figures.active == {("sweep", "queued"): 1}
    assert figures.finished == {("toy", "succeeded"): 1}
    assert (
        figures.histograms["wait", "toy"].buckets[-1]
        == figures.histograms["solve", "toy"].buckets[-1]
    )
    assert figures.histograms["wait", "toy"].buckets[-1] == (float("inf"), 1)
    assert 0 < figures.memory_bytes < figures.memory_limit_bytes
