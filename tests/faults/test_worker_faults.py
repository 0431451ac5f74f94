"""Workers die, freeze and are told to stop."""

import asyncio
import os
import signal

import pytest

from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_jobs.store.scripts import QUEUE
from tests.faults.rig import Rig, open_rig
from tests.harness import Process, eventually, free_port, in_time, lasting_keys, redis_server

pytestmark = pytest.mark.anyio


@pytest.fixture
async def rig():
    async with open_rig() as rig:
        yield rig


def parts_of(job):
    return [(part["index"], part["cut"]) for part in job.result["parts"]]


async def test_after_a_child_is_killed_only_its_part_runs_again(rig):
    rig.worker()
    job = await rig.submit(parts=3, held=[1])
    os.kill(await rig.held(job, starts=2), signal.SIGKILL)
    rig.release(job)
    job = await rig.end(job)
    assert (job.status, job.attempts) == ("succeeded", 2)
    assert parts_of(job) == [(0, False), (1, False), (2, False)]
    assert sorted(part for part, _ in rig.starts(job)) == [0, 1, 1, 2]
    assert lasting_keys(rig.redis) == []


async def test_a_killed_workers_job_resumes_on_the_next(rig):
    worker = rig.worker()
    job = await rig.submit(held=[0])
    await rig.held(job)
    worker.kill()
    rig.release(job)
    worker.start()
    job = await rig.end(job)
    assert (job.status, job.attempts) == ("succeeded", 2)
    assert await rig.iterations(job) == [0, 1, 2, 3, 4]
    assert len(list(rig.deployment.folder.glob("bdca-cache-*"))) == 1
    assert not list(rig.deployment.folder.glob("pymp-*"))


async def test_a_thawed_worker_cannot_touch_the_job_that_it_lost(rig):
    frozen = rig.worker()
    job = await rig.submit(held=[0])
    await rig.held(job)
    frozen.signal_all(signal.SIGSTOP)
    rig.release(job)
    other = rig.worker()
    job = await rig.end(job)
    other.kill()
    frozen.signal_all(signal.SIGCONT)

    assert (await rig.end(await rig.submit())).status == "succeeded"
    assert await rig.store.jobs.get("", job.id) == job
    assert await rig.iterations(job) == [0, 1, 2, 3, 4]


async def test_a_job_that_kills_its_process_fails_alone_after_three_attempts(rig):
    rig.worker(concurrency=2)
    neighbour = await rig.submit(held=[0])
    await rig.held(neighbour)
    killer = await rig.end(await rig.submit(fault="die"))
    assert (killer.status, killer.attempts, killer.error.code) == ("failed", 3, "worker_lost")
    assert "3 attempts" in killer.error.detail
    assert len(rig.starts(killer)) == 3
    rig.release(neighbour)
    neighbour = await rig.end(neighbour)
    assert (neighbour.status, neighbour.attempts) == ("succeeded", 1)


async def test_a_part_that_ignores_the_time_limit_fails(rig):
    rig.worker(max_time_limit_s=0.2)
    job = await rig.end(await rig.submit(fault="hang"))
    assert (job.status, job.error.code) == ("failed", "timed_out")


async def test_a_worker_joins_a_store_with_a_password_and_never_logs_it(deployment):
    port = free_port()
    options = ["--bind", "127.0.0.1", "--port", str(port), "--requirepass", "sword/fish"]
    url = f"redis://:sword%2Ffish@127.0.0.1:{port}?db=3"
    deployment.redis_url = url
    async with Store.open(Settings(redis_url=url)) as store:
        rig = Rig(deployment, None, store, None)
        worker = rig.worker(log_level="debug")
        worker.expect("store_unavailable")
        deployment.own(Process([redis_server(), *options], cwd=deployment.folder))
        worker.expect("the store is back")
        assert (await rig.end(await rig.submit())).status == "succeeded"
    assert "sword" not in worker.log()


@pytest.mark.parametrize("whole_group", [False, True])
async def test_sigterm_hands_a_part_back_at_no_cost(rig, whole_group):
    worker = rig.worker(lease_s=600)
    job = await rig.submit(held=[0])
    await rig.held(job)
    worker.signal_all(signal.SIGTERM) if whole_group else worker.popen.terminate()
    assert worker.popen.wait(30) == 0
    assert (await rig.store.jobs.get("", job.id)).status == "queued"
    rig.release(job)
    rig.worker()
    job = await rig.end(job)
    assert (job.status, job.attempts, parts_of(job)) == ("succeeded", 1, [(0, False)])


async def test_lost_and_repeated_messages_do_no_harm(rig):
    first, second = await rig.submit(parts=2), await rig.submit()
    message = rig.redis.lpop(QUEUE)
    await in_time(lambda: asyncio.to_thread(rig.redis.exists, QUEUE))
    rig.redis.lpush(QUEUE, *[message] * 5)
    rig.worker(concurrency=2, lease_s=60)
    for job, parts in ((first, [0, 1]), (second, [0])):
        assert (await rig.end(job)).status == "succeeded"
        assert sorted(part for part, _ in rig.starts(job)) == parts
    eventually(lambda: not lasting_keys(rig.redis))
