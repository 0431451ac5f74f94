"""Whose part is next: among keys, within a key, and for a slot that is busy."""

from itertools import takewhile

import pytest

from bdca_jobs.records import new_id
from bdca_jobs.settings import owner_of
from bdca_jobs.store.claims import GuestRoom
from bdca_jobs.store.scripts import PREFIX, QUEUE
from tests.harness import in_time, lasting_keys
from tests.store.acting import finish, refused

pytestmark = pytest.mark.anyio

SMALL = {"expected_s": 0.01}
ROOM = GuestRoom(small=True, overstayed={}, spare_bytes=1000)


async def submit(store, owner="", priority="normal", **options):
    return await store.jobs.submit(owner, "toy", {"priority": priority}, **options)


async def take(store, guests=None):
    return await store.claims.claim(new_id(), guests)


async def drain(store, guests=None):
    """The ids of the jobs, in the order in which one slot runs their parts."""
    ids = []
    while claim := await take(store, guests):
        ids.append(claim.job_id)
        await finish(store, claim)
    return ids


async def test_the_key_with_the_fewest_running_goes_next_whatever_the_priorities(store):
    for _ in range(6):
        await submit(store, "a", "high")
    running = [await take(store) for _ in range(3)]
    for owner in "bbbbcc":
        await submit(store, owner, "low")
    assert [(await take(store)).owner for _ in range(5)] == list("bcbcb")
    await finish(store, running[0])
    assert (await take(store)).owner == "a"


async def test_keys_take_turns_on_one_slot(store, server):
    a, b, c = [[(await submit(store, owner)).id for _ in range(2)] for owner in "abc"]
    assert await drain(store) == [a[0], b[0], c[0], a[1], b[1], c[1]]
    assert lasting_keys(server) == []


async def test_priority_orders_a_keys_jobs_and_each_says_how_many_are_ahead(store):
    await submit(store, "other")
    await take(store)
    jobs = [await submit(store, priority=each) for each in ("low", "normal", "high", "normal")]
    assert [job.jobs_ahead for job in jobs] == [0, 0, 0, 2]
    assert [(await store.jobs.get("", job.id)).jobs_ahead for job in jobs] == [3, 1, 0, 2]
    assert await drain(store) == [jobs[at].id for at in (2, 1, 3, 0)]
    assert (await store.jobs.get("", jobs[0].id)).jobs_ahead is None


async def test_a_later_job_waits_for_one_part_of_a_large_one(store):
    large, later = await submit(store, parts=3), await submit(store)
    assert await drain(store) == [large.id, later.id, large.id, large.id, large.id]


@pytest.mark.parametrize("guests", [None, ROOM])
async def test_a_low_job_that_has_waited_long_gets_one_turn_in_ten(store, server, guests):
    old, new = [await submit(store, priority="low") for _ in range(2)]
    server.zincrby(PREFIX + "line:all:", -31e6, old.id)
    for _ in range(25):
        await submit(store, priority="high")
    order = await drain(store, guests)
    assert (order.index(old.id), order.index(new.id)) == (9, 26)


async def test_a_busy_slot_takes_small_jobs_and_the_first_part_of_an_idle_key(store):
    for _ in range(3):
        await submit(store, "a")
    await take(store)
    assert await take(store, ROOM) is None
    await submit(store, "quick but large", working_bytes=1 << 30, **SMALL)
    await submit(store, "b", working_bytes=1001)
    first, _ = [await submit(store, "b", working_bytes=999) for _ in range(2)]
    small = await submit(store, "a", "low", **SMALL)
    assert await take(store, GuestRoom(small=True, overstayed={"a": True}, spare_bytes=0)) is None
    assert [(await take(store, ROOM)).job_id for _ in range(2)] == [small.id, first.id]
    assert await take(store, ROOM) is None


async def test_a_busy_slot_leaves_the_work_to_one_that_has_taken_the_message(store, server):
    await submit(store, **SMALL)
    server.delete(QUEUE)
    assert await take(store, ROOM) is None
    assert await take(store, ROOM), "the message should have been sent again, and lie unanswered"


async def test_a_job_that_has_lost_a_process_is_no_guest_again(open_store):
    store = await open_store(lease_s=1, max_attempts=2)
    job = await submit(store, **SMALL)
    assert not (await take(store, ROOM)).is_last_attempt

    async def is_queued_again():
        return (await store.jobs.get("", job.id)).status == "queued"

    await in_time(is_queued_again)
    assert await take(store, ROOM) is None
    assert (await take(store)).is_last_attempt


async def test_a_cancelled_job_that_kills_its_process_as_a_guest_does_so_only_once(open_store):
    store = await open_store(lease_s=1)
    await store.claims.show_presence("busy", 600)
    job = await submit(store, parts=2)
    await finish(store, await take(store))
    await store.jobs.cancel("", job.id)
    assert (await take(store, ROOM)).part == 2
    job = await store.jobs.wait("", job.id, 30)
    assert (job.status, job.has_result) == ("cancelled", False)


async def test_one_of_several_keys_may_fill_half_the_queue(open_store):
    store = await open_store(api_keys="one,two,three", max_queued_jobs=4)
    for owner in "aabb":
        await submit(store, owner)
        if (await store.statistics()).waiting.total() == 2:
            with refused("queue_full"):
                await submit(store, "a")
    with refused("queue_full"):
        await submit(store, "c")


async def test_statistics_name_a_key_by_its_position(open_store):
    store = await open_store(api_keys="one,two")
    for priority in ("high", "low", "low"):
        await submit(store, owner_of(b"two"), priority)
    await take(store)
    statistics = await store.statistics()
    assert (statistics.running, statistics.waiting) == ({("high", "2"): 1}, {"2": 2})
    assert statistics.histograms["queued", "high", "2"].buckets[-1][1] == 1


async def test_a_claim_runs_as_many_commands_behind_a_long_queue_as_behind_a_short_one(
    store, server
):
    async def commands_of_a_claim():
        with server.monitor() as monitor:
            claim = await take(store)
            await finish(store, claim)
            lines = iter(monitor.next_command, None)
            next(line for line in lines if claim.token in line["command"])
            return [*takewhile(lambda line: line["client_type"] == "lua", lines)]

    counts = []
    for jobs in (3, 300):
        for _ in range(jobs):
            await submit(store)
        await finish(store, await take(store))
        counts.append(len(await commands_of_a_claim()))
    assert 10 < counts[0] == counts[1]


async def test_the_api_of_an_earlier_version_may_queue_and_delete_jobs_meanwhile(store, server):
    deleted, kept = await submit(store), await submit(store)
    server.delete(f"{PREFIX}job:{deleted.id}")
    server.zrem(PREFIX + "line:all:", kept.id)
    server.zadd(PREFIX + "waiting", {kept.id: 1})
    assert await drain(store) == [kept.id]
    assert not server.exists(QUEUE, PREFIX + "waiting", PREFIX + "turns:all")
