"""Redis dies, freezes and fills up."""

import asyncio
import signal
import time

import psutil
import pytest

from bdca_jobs.errors import Unavailable
from bdca_jobs.store.scripts import PREFIX
from tests.faults.rig import LEASE_S, open_rig
from tests.harness import eventually, in_time, redis_server
from tests.store.acting import refused

pytestmark = pytest.mark.anyio


async def is_taking_jobs(rig):
    try:
        return await rig.submit()
    except Unavailable:
        return None


async def assert_all_is_well(rig, running, queued):
    """The running job went on undisturbed, and the same worker takes the next ones."""
    later = await in_time(lambda: is_taking_jobs(rig))
    for job in (running, queued, later):
        job = await rig.end(job)
        assert (job.status, job.attempts, len(rig.starts(job))) == ("succeeded", 1, 1)
    assert await rig.iterations(running) == [0, 1, 2, 3, 4]


async def start_two_jobs(rig):
    rig.worker()
    running = await rig.submit(held=[0])
    await rig.held(running)
    return running, await rig.submit()


async def test_jobs_survive_a_killed_store():
    async with open_rig(program=redis_server()) as rig:
        running, queued = await start_two_jobs(rig)
        rig.server.kill()
        with refused("store_unavailable"):
            await rig.submit()
        rig.release(running)
        await asyncio.sleep(LEASE_S + 0.5)
        rig.server.start()
        await assert_all_is_well(rig, running, queued)


async def test_a_frozen_store_is_refused_in_time_and_costs_no_attempt():
    async with open_rig() as rig:
        running, queued = await start_two_jobs(rig)
        rig.server.signal_all(signal.SIGSTOP)
        started = time.monotonic()
        crowd = [rig.store.jobs.get("", running.id) for _ in range(200)]
        errors = await asyncio.gather(*crowd, return_exceptions=True)
        # More callers than connections: had they waited in turn, this would be 17 s.
        assert time.monotonic() - started < 8
        assert {error.code for error in errors} == {"store_unavailable"}
        rig.server.signal_all(signal.SIGCONT)
        await asyncio.sleep(LEASE_S)
        rig.release(running)
        await assert_all_is_well(rig, running, queued)


async def test_a_worker_outlives_errors_that_nobody_foresaw():
    async with open_rig() as rig:
        worker = rig.worker()
        await rig.end(await rig.submit())
        (workers,) = eventually(lambda: rig.redis.keys(PREFIX + "workers:*"))
        rig.redis.set(workers, "of another type")
        worker.expect("worker.slot.* unexpected ResponseError")
        rig.redis.delete(workers)
        assert (await rig.end(await rig.submit())).status == "succeeded"


async def test_with_no_memory_left_accepted_work_still_ends():
    async with open_rig() as rig:
        running, queued = await start_two_jobs(rig)
        rig.redis.config_set("maxmemory", 1)
        rig.release(running)
        with refused("store_full"):
            await rig.submit()
        await rig.end(queued)
        rig.redis.config_set("maxmemory", 1 << 30)
        await assert_all_is_well(rig, running, queued)


async def test_with_the_disk_full_new_work_is_refused_and_accepted_work_is_kept():
    # The server inherits Python's SIG_IGN for SIGXFSZ, so a size limit acts like a full disk.
    async with open_rig(restore_signals=False) as rig:
        queued = await rig.submit()
        server = psutil.Process(rig.server.pid)
        unlimited = server.rlimit(psutil.RLIMIT_FSIZE)
        server.rlimit(psutil.RLIMIT_FSIZE, (1, unlimited[1]))
        for _ in range(2):
            with refused("store_full"):
                await rig.submit()
        assert (await rig.store.jobs.get("", queued.id)).status == "queued"
        worker = rig.worker()
        worker.expect("MISCONF")

        server.rlimit(psutil.RLIMIT_FSIZE, unlimited)
        later = await in_time(lambda: is_taking_jobs(rig))
        for job in (queued, later):
            assert (await rig.end(job)).status == "succeeded"
