import asyncio

import pytest

from bdca_jobs.records import Failure
from bdca_jobs.store.scripts import PREFIX
from tests.harness import in_time, lasting_keys
from tests.store.acting import NO_NEWS, claim, finish, iterates

pytestmark = pytest.mark.anyio


async def test_each_part_is_claimed_once_and_then_the_outputs_are_combined(store, server):
    job = await store.jobs.submit("", "sweep", {}, parts=12)
    claims = [c for c in await asyncio.gather(*(claim(store, job) for _ in range(20))) if c]
    assert sorted(claimed.part for claimed in claims) == list(range(12))
    for claimed in reversed(claims):
        assert await claim(store, job) is None
        await finish(store, claimed, part=claimed.part)

    combining = await claim(store, job)
    outputs = [await store.claims.load(id) for id in combining.output_ids.values()]
    assert [output.document["part"] for output in outputs] == list(range(12))
    await finish(store, combining)
    assert (await store.jobs.get("", job.id)).status == "succeeded"
    assert lasting_keys(server) == []


async def test_a_workers_calls_may_be_repeated(store, server):
    job = await store.jobs.submit("", "sweep", {}, parts=2)
    claimed = await store.claims.claim("token")
    assert await store.claims.claim("token") == claimed
    await finish(store, claimed)
    await finish(store, claimed)
    assert [server.ttl(output) for output in server.keys(PREFIX + "bundle:*")] == [-1]
    assert (await claim(store, job)).part == 1


async def test_a_worker_that_was_given_up_on_can_change_nothing(open_store):
    hasty, store = await open_store(lease_s=1), await open_store()
    job = await store.jobs.submit("", "toy", {})
    stale = await claim(hasty, job)
    fresh = await in_time(lambda: claim(store, job))

    assert await store.claims.report(stale, iterates(range(3))) is None
    await store.claims.fail(stale, Failure("internal_error", "stale"))
    await store.claims.hand_back(stale)
    await finish(store, stale, by="stale")
    assert (await store.jobs.get("", job.id)).status == "running"
    await finish(store, fresh, by="fresh")
    job = await store.jobs.get("", job.id)
    assert (job.result, job.attempts, job.progress.objective) == ({"by": "fresh"}, 2, None)
    assert (await store.statistics()).retries == 1


async def test_a_queued_job_is_cancelled_at_once(store, server):
    job = await store.jobs.submit("", "toy", {})
    job = await store.jobs.cancel("", job.id)
    assert (job.status, job.has_result, job.started_at) == ("cancelled", False, None)
    assert await claim(store, job) is None
    assert await store.jobs.cancel("", job.id) == job
    assert lasting_keys(server) == []


async def test_a_cancel_does_not_wait_out_the_lease_of_a_dead_worker(open_store):
    await open_store(lease_s=1)
    store = await open_store(lease_s=600)
    job = await store.jobs.submit("", "toy", {})
    claimed = await claim(store, job)
    await store.jobs.cancel("", job.id)
    assert (await store.jobs.wait("", job.id, 30)).status == "cancelled"
    assert await store.claims.report(claimed, NO_NEWS) is None


async def test_a_cancel_waits_for_finished_parts_to_be_combined_while_a_worker_lives(open_store):
    store = await open_store(lease_s=1)
    await store.claims.show_presence("busy", 600)
    job = await store.jobs.submit("", "sweep", {}, parts=3)
    await finish(store, await claim(await open_store(), job))
    assert (await store.jobs.cancel("", job.id)).status == "running"

    await store.claims.show_presence("busy", 0)
    job = await store.jobs.wait("", job.id, 30)
    assert (job.status, job.has_result) == ("cancelled", False)


async def test_a_cancelled_job_does_not_fail_when_its_last_attempt_is_lost(open_store):
    store = await open_store(lease_s=1, max_attempts=1)
    job = await store.jobs.submit("", "toy", {})
    await claim(await open_store(lease_s=600, max_attempts=1), job)
    await store.jobs.cancel("", job.id)
    job = await store.jobs.wait("", job.id, 30)
    assert (job.status, job.error) == ("cancelled", None)


@pytest.mark.parametrize(
    ("stop_reason", "status"), [("converged", "succeeded"), ("cancelled", "cancelled")]
)
async def test_the_status_agrees_with_the_result_when_a_cancel_is_late(store, stop_reason, status):
    job = await store.jobs.submit("", "toy", {})
    claimed = await claim(store, job)
    cancel = asyncio.create_task(store.jobs.cancel("", job.id))
    while not (await store.claims.report(claimed, NO_NEWS)):
        await asyncio.sleep(0.01)
    await finish(store, claimed, stop_reason=stop_reason)
    await cancel
    assert (await store.jobs.get("", job.id)).status == status


async def test_one_failed_part_fails_the_job_and_stops_the_others(store, server):
    job = await store.jobs.submit("", "sweep", {}, parts=4)
    done, failing, running = [await claim(store, job) for _ in range(3)]
    await finish(store, done)
    await store.claims.fail(failing, Failure("invalid_problem", "why"))
    assert await store.claims.report(running, NO_NEWS) is None
    assert (await store.jobs.get("", job.id)).error == Failure("invalid_problem", "why")
    assert lasting_keys(server) == []
