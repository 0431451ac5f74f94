"""A store and rigged workers, with the test in the API's place."""

import sys
from contextlib import asynccontextmanager

import redis

from bdca_jobs import logs
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from tests.harness import Deployment, in_time

_WORKER = [sys.executable, "-m", "tests.faults.rigged_worker"]
LEASE_S = 2


class Rig:
    def __init__(self, deployment, server, store, client, settings=None):
        self.deployment, self.server, self.store, self.redis = deployment, server, store, client
        self.settings = {"lease_s": LEASE_S} | (settings or {})
        self._submitted = 0
        self._owners = {}

    def worker(self, **settings):
        return self.deployment.worker(_WORKER, **self.settings | {"concurrency": 1} | settings)

    async def submit(self, parts=1, data=None, owner="", cost=None, **request):
        self._submitted += 1
        files = {
            name: f"{self.deployment.folder}/{name}{self._submitted}" for name in ("gate", "diary")
        }
        logs.request_id.set("the-request")
        job = await self.store.jobs.submit(
            owner, "rigged", files | request, parts=parts, data=data, **cost or {}
        )
        self._owners[job.id] = owner
        return job

    def starts(self, job):
        """The (part, process id) of each start of a part so far."""
        diary = self.deployment.folder / job.request["diary"]
        lines = diary.read_text().splitlines() if diary.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    async def held(self, job, starts=1):
        """Wait for that many starts and some progress. Returns the latest start's process id."""

        async def is_held():
            progress = (await self.store.jobs.get(self._owners[job.id], job.id)).progress
            return len(self.starts(job)) >= starts and progress.iteration > 0

        await in_time(is_held)
        return self.starts(job)[-1][1]

    def release(self, job):
        (self.deployment.folder / job.request["gate"]).touch()

    async def end(self, job):
        job = await self.store.jobs.wait(self._owners[job.id], job.id, 60)
        assert job.is_final
        return job

    async def iterations(self, job):
        return [e["iteration"] for e in (await self.store.jobs.trace("", job.id)).entries]


@asynccontextmanager
async def open_rig(with_blobs=False, **store_options):
    with Deployment() as deployment, redis.Redis.from_url(deployment.redis_url) as client:
        server = deployment.store(**store_options)
        settings = {"lease_s": LEASE_S} | ({"blob_url": deployment.blob_url} if with_blobs else {})
        async with Store.open(Settings(redis_url=deployment.redis_url, **settings)) as store:
            yield Rig(deployment, server, store, client, settings)
