"""Webhook deliveries, with the test in the sender's place."""

import pytest

from bdca_jobs.records import Failure
from bdca_jobs.store.scripts import PREFIX
from tests.harness import in_time, lasting_keys
from tests.store.acting import claim, finish

pytestmark = pytest.mark.anyio

REQUEST = {"webhook": "http://127.0.0.1/ended"}
LEASE_S = 60


async def due(store, lease_s=LEASE_S):
    return (await store.deliveries.claim(10, lease_s))[0]


async def ended_job(store):
    job = await store.jobs.submit("", "toy", REQUEST)
    return await store.jobs.cancel("", job.id)


async def state(store, job):
    webhook = (await store.jobs.get("", job.id)).webhook
    return webhook.status, webhook.attempts, webhook.last_error


async def test_every_way_of_ending_records_one_delivery(open_store, server):
    store = await open_store(lease_s=1, max_attempts=1)
    succeeding, failing, cancelled, lost = [
        await store.jobs.submit("", "toy", REQUEST) for _ in range(4)
    ]
    assert await due(store) == []
    await finish(store, await claim(store, succeeding))
    await store.claims.fail(await claim(store, failing), Failure("timed_out", ""))
    await store.jobs.cancel("", cancelled.id)
    await claim(store, lost)
    await store.jobs.wait("", lost.id, 60)

    deliveries = await due(store)
    assert {each.job.id: (each.job.status, each.job.result) for each in deliveries} == {
        succeeding.id: ("succeeded", None),
        failing.id: ("failed", None),
        cancelled.id: ("cancelled", None),
        lost.id: ("failed", None),
    }
    assert await due(store) == []
    for delivery in deliveries:
        await store.deliveries.settle(delivery)
        assert await state(store, delivery.job) == ("delivered", 1, None)
    assert lasting_keys(server) == []


async def test_a_delivery_whose_sender_died_is_taken_over_unchanged(store):
    job = await ended_job(store)
    (abandoned,) = await due(store, lease_s=0)
    (again,) = await due(store)
    assert (again.attempt, again.job) == (2, abandoned.job)
    await store.deliveries.settle(abandoned, "too late", retry_in_s=0)
    assert await due(store) == []
    assert await state(store, job) == ("pending", 2, None)


async def test_retries_end_after_a_day(store, server):
    job = await ended_job(store)
    record = f"{PREFIX}delivery:{job.id}"
    retry_until, finished = map(int, server.hmget(record, "retry_until", "finished"))
    assert retry_until - finished == 24 * 3600 * 1000
    await store.deliveries.settle(*await due(store), "first", retry_in_s=0)
    assert await state(store, job) == ("pending", 1, "first")
    server.hset(record, "retry_until", finished)
    await store.deliveries.settle(*await due(store), "second", retry_in_s=0)
    assert await state(store, job) == ("failed", 2, "second")
    assert (await store.jobs.get("", job.id)).webhook.next_attempt_at is None
    assert lasting_keys(server) == []


async def test_a_delivery_outlasts_its_expired_job(open_store, server):
    store = await open_store(retention_s=0.1)
    job = await ended_job(store)

    async def has_expired():
        return not server.exists(f"{PREFIX}job:{job.id}")

    await in_time(has_expired)
    await store.deliveries.settle(*await due(store), "down", retry_in_s=0)
    await store.deliveries.settle(*await due(store))
    assert lasting_keys(server) == []


async def test_deleting_a_job_stops_retries_but_not_the_first_attempt(store, server):
    tried = await ended_job(store)
    await store.deliveries.settle(*await due(store), "down", retry_in_s=0)
    untried = await ended_job(store)
    unfinished = await store.jobs.submit("", "toy", REQUEST)
    for job in (tried, untried, unfinished):
        await store.jobs.delete("", job.id)
    (delivery,) = await due(store)
    assert delivery.job.id == untried.id
    await store.deliveries.settle(delivery, "down", retry_in_s=0)
    assert lasting_keys(server) == []
