"""One worker with two slots: failures, cancels, threads, data and traces."""

import os
import sys

import numpy as np
import psutil
import pytest

from bdca_solver.cpus import available_cpus
from bdca_tabular.documents import Bundle
from tests.faults.rig import open_rig
from tests.harness import eventually, in_time

pytestmark = pytest.mark.anyio


@pytest.fixture(scope="module")
async def rig():
    async with open_rig() as rig:
        rig.process = rig.worker(
            concurrency=2, lease_s=60, max_trace_entries=100, max_trace_bytes=100_000
        )
        yield rig


@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        ("exhaust_memory", "out_of_memory", "out of memory"),
        ("refuse", "invalid_problem", "unbounded below"),
        ("bug", "internal_error", "unexpected error"),
    ],
)
async def test_an_error_fails_that_job_alone(rig, fault, code, words):
    neighbour = await rig.submit(held=[0])
    job = await rig.end(await rig.submit(fault=fault))
    assert (job.status, job.attempts, job.error.code) == ("failed", 1, code)
    assert words in job.error.detail
    rig.process.expect(f"failed: {code} request_id=the-request job_id={job.id}")
    assert "FROM THE DATA" not in rig.process.log() + job.error.detail
    rig.release(neighbour)
    assert (await rig.end(neighbour)).status == "succeeded"


async def test_a_cancel_keeps_the_parts_that_there_are(rig):
    job = await rig.submit(parts=10, held=list(range(1, 10)))
    await rig.held(job, starts=3)
    await rig.store.jobs.cancel("", job.id)
    job = await rig.end(job)
    assert job.status == "cancelled"
    assert [(p["index"], p["cut"]) for p in job.result["parts"]] == [
        (0, False),
        (1, True),
        (2, True),
    ]
    assert job.progress.fraction < 1


async def test_a_cancel_does_not_wait_for_an_idle_worker(rig):
    first = await rig.submit(held=[0])
    await rig.held(first)
    job = await rig.submit(parts=10, held=[0])
    await rig.held(job)
    second = await rig.submit(held=[0])
    rig.release(job)
    await rig.held(second)

    await rig.store.jobs.cancel("", job.id)
    job = await rig.end(job)
    assert (job.status, len(job.result["parts"])) == ("cancelled", 1)
    for blocker in (first, second):
        assert (await rig.store.jobs.get("", blocker.id)).status == "running"
        # A slot that is still busy would take a part of the next test as its guest.
        rig.release(blocker)
        await rig.end(blocker)


async def test_deleting_frees_the_slots_even_of_a_runner_that_does_not_listen(rig):
    job = await rig.submit(parts=2, fault="hang", late_claims=True)
    eventually(lambda: len(rig.starts(job)) == 2)
    await rig.store.jobs.delete("", job.id)
    following = await rig.submit(parts=2, held=[0, 1])
    await rig.held(following, starts=2)
    rig.release(following)
    assert (await rig.end(following)).status == "succeeded"


async def test_a_lone_part_gets_all_cpus_and_two_share_them(rig):
    async def threads():
        return (await rig.end(await rig.submit())).result["parts"][0]["threads"]

    neighbour = await rig.submit(held=[0])
    await rig.held(neighbour)
    assert await threads() == max(1, available_cpus() // 2)
    rig.release(neighbour)
    await rig.end(neighbour)

    async def has_all():
        return await threads() == available_cpus()

    await in_time(has_all)


async def test_a_worker_fetches_a_data_set_once(rig):
    points = np.ones((500_000, 2))
    dataset = await rig.store.datasets.add("", Bundle({}, {"points": points}))
    sent_before = rig.redis.info("stats")["total_net_output_bytes"]
    for job in [await rig.submit(parts=4, data=dataset.id) for _ in range(2)]:
        assert [part["sum"] for part in (await rig.end(job)).result["parts"]] == [1e6] * 4
    sent = rig.redis.info("stats")["total_net_output_bytes"] - sent_before
    assert points.nbytes < sent < 1.5 * points.nbytes


@pytest.mark.parametrize(("x_size", "has_x"), [(1, True), (1000, True), (100_000, False)])
async def test_a_flood_of_iterates_is_bounded(rig, x_size, has_x):
    job = await rig.end(await rig.submit(iterations=20_000, trace="full", x_size=x_size))
    page = await rig.store.jobs.trace("", job.id)
    assert page.thinned
    assert 2 < len(page.entries) <= 100
    assert sum(len(entry.get("x", [])) for entry in page.entries) * 19 <= 100_000
    assert (page.entries[0]["iteration"], page.entries[-1]["iteration"]) == (0, 19_999)
    assert {"x" in entry for entry in page.entries} == {has_x}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a niceness for each thread")
async def test_a_long_part_gives_way_and_its_process_does_not(rig):
    job = await rig.submit(held=[0])
    slot = psutil.Process(await rig.held(job))
    assert slot.nice() == os.nice(0)
    assert max(psutil.Process(thread.id).nice() for thread in slot.threads()) > slot.nice()
    rig.release(job)
    await rig.end(job)


async def test_small_jobs_and_idle_keys_do_not_wait_for_a_slot(rig):
    long_jobs = [await rig.submit(held=[0]) for _ in range(3)]
    for job in long_jobs[:2]:
        await rig.held(job)
    guest, its_next = [await rig.submit(held=[0], owner="b") for _ in range(2)]
    await rig.held(guest)
    # This one only seems to be small.
    misjudged = await rig.submit(held=[0], owner="b", cost={"expected_s": 0})
    await rig.held(misjudged)
    for owner in ("", "c", ""):
        small = await rig.submit(owner=owner, cost={"expected_s": 0})
        assert (await rig.end(small)).status == "succeeded"
    assert rig.starts(long_jobs[2]) == rig.starts(its_next) == []

    for job in (everything := [*long_jobs, guest, its_next, misjudged]):
        rig.release(job)
    assert {(await rig.end(job)).attempts for job in everything} == {1}
