"""The store's scripts on both servers, with the test in the worker's place."""

from contextlib import AsyncExitStack

import pytest
import redis

from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from tests.harness import Deployment, redis_server


@pytest.fixture(scope="session", params=["valkey", "redis"])
def redis_url(request):
    with Deployment() as deployment:
        deployment.store(program=redis_server() if request.param == "redis" else None)
        yield deployment.redis_url


@pytest.fixture
def server(redis_url):
    with redis.Redis.from_url(redis_url) as client:
        client.config_set("maxmemory", 1 << 30)
        client.flushall()
        yield client


@pytest.fixture
async def open_store(redis_url, server):
    async with AsyncExitStack() as stack:
        yield lambda **settings: stack.enter_async_context(
            Store.open(Settings(redis_url=redis_url, **settings))
        )


@pytest.fixture
async def store(open_store):
    return await open_store()
