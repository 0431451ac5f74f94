"""A blob store in a folder or in S3, with the test in the API's and the worker's place."""

import os
from contextlib import AsyncExitStack, closing

import pytest
from obstore.store import LocalStore

from bdca_jobs.records import new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_jobs.store.scripts import PREFIX
from tests.harness import Deployment
from tests.s3 import BUCKET, Gateway


@pytest.fixture(scope="module")
def redis_url():
    with Deployment() as deployment:
        deployment.store()
        yield deployment.redis_url


class Place:
    """A blob store as its operator sees it: files or objects."""

    def __init__(self, url, objects, prefix):
        self.url, self.objects, self._prefix = url, objects, prefix

    def paths(self):
        found = self.objects.list(self._prefix).collect()
        return sorted(entry["path"] for entry in found if not entry["path"].endswith("/marker"))

    def rewrite(self, path, change):
        self.objects.put(path, change(bytes(self.objects.get(path).bytes())))


@pytest.fixture
def place(request, tmp_path, monkeypatch):
    prefix = new_id()
    if getattr(request, "param", "folder") == "folder":
        return Place((tmp_path / prefix).as_uri(), LocalStore(tmp_path), prefix)
    server = request.getfixturevalue("s3")
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    return Place(f"s3://{BUCKET}/{prefix}", server.client, prefix)


@pytest.fixture
def gateway(s3, place, monkeypatch):
    with closing(Gateway(s3)) as gateway:
        monkeypatch.setenv("AWS_ENDPOINT_URL", gateway.url)
        yield gateway


@pytest.fixture
async def open_store(redis_url, server, place):
    # Only the test collects.
    server.set(PREFIX + "collector", 1, ex=600)
    async with AsyncExitStack() as stack:

        def open_store(role="api", **given):
            usual = {"redis_url": redis_url, "blob_url": place.url, "lease_s": 1}
            return stack.enter_async_context(Store.open(Settings(**usual | given), role))

        yield open_store
