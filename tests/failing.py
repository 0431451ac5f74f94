"""A service in which every job fails, as no request that the API accepts is meant to."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from bdca_jobs.records import Failure, new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from tests.harness import Deployment

FAILURE = Failure("out_of_memory", "the job needs <b>more</b> memory than a worker has")


@contextmanager
def api_whose_jobs_fail():
    """A real API and store, with a thread in the worker's place."""
    done = threading.Event()
    with Deployment() as deployment, ThreadPoolExecutor() as pool:
        deployment.store()
        api = deployment.api()
        acting = pool.submit(asyncio.run, _fail_each_job(deployment.redis_url, done))
        # Or a fault in the thread would leave the test waiting for good.
        acting.add_done_callback(lambda _: api.popen.kill())
        try:
            yield api
        finally:
            done.set()
            acting.result()


async def _fail_each_job(redis_url, done):
    async with Store.open(Settings(redis_url=redis_url)) as store:
        while not done.is_set():
            while claim := await store.claims.claim(new_id()):
                await store.claims.fail(claim, FAILURE)
            await asyncio.sleep(0.05)
