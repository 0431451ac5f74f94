import gc
import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

from tests.dask_cluster import DaskCluster
from tests.failing import api_whose_jobs_fail
from tests.harness import Deployment, Process, eventually
from tests.s3 import S3Server

Process.may_fork = sys.platform == "linux"

# Each group runs in one process, and so starts what its tests share only once. Any other file is a
# group by itself. These come first, since a long one at the end would leave a CPU idle.
_GROUPS = {
    "faults/test_soak": "soak",
    "store/blobs/": "s3",
    "links/test_bucket": "s3",
    "page/": "page",
    "shards/test_dask": "dask",
    "links/test_faults": "dask",
    "server/test_serve": "serve",
    "server/test_compose": "compose",
    "docs/": "docs",
    "faults/": None,
}


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The modules and the tests last for the whole run, so no garbage is sought among them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def rank(item):
        ranks = (at for at, start in enumerate(_GROUPS) if item.nodeid.startswith(f"tests/{start}"))
        return next(ranks, len(_GROUPS))

    groups = [*_GROUPS.values(), None]
    items.sort(key=rank)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups[rank(item)] or item.nodeid.split("::")[0]))


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets and their reference values."""
    folder = os.environ.get("BDCA_DATA")
    if not folder:
        pytest.skip("BDCA_DATA does not name the folder of real data sets")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def service():
    """A running `bdca serve` that tests share, with `url`, `http`, `redis` and `log()`."""
    with Deployment() as deployment:
        # So that no limit ends a job that a test means to catch while it runs.
        server = deployment.serve(max_iterations=10**9)
        server.data_dir, server.blob_url = deployment.folder, deployment.blob_url
        yield server


@pytest.fixture(scope="session")
def http(service):
    return service.http


@pytest.fixture(scope="session")
def dask_cluster():
    """A scheduler and two workers that tests share. Whoever kills one calls `restore()`."""
    with DaskCluster() as cluster:
        yield cluster


@pytest.fixture(scope="session")
def s3():
    with Deployment() as deployment:
        server = deployment.own(S3Server(deployment.folder))
        server.await_bucket()
        yield server


@pytest.fixture(scope="module")
def failing_service():
    with api_whose_jobs_fail() as api:
        yield api


@pytest.fixture
def deployment():
    with Deployment() as deployment:
        yield deployment


@pytest.fixture
def start_service():
    """Starts a store, a `worker` and an API of the test's own, with the given settings."""
    with ExitStack() as stack:

        def start(**settings):
            deployment = stack.enter_context(Deployment())
            deployment.store()
            settings = {"blob_url": deployment.blob_url} | settings
            worker, api = deployment.worker(**settings), deployment.api(**settings)
            api.worker = worker
            eventually(lambda: api.http.get("/health/ready").is_success)
            return api

        yield start


@pytest.fixture
def start_api(service, deployment):
    """Starts an API with the given settings on the shared service's store and worker."""
    deployment.redis_url = service.redis_url
    return partial(deployment.api, blob_url=service.blob_url)


def _forbid_skip(report):
    """In CI a skipped test is a failed one: what it needs should have been installed."""
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))
