import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

from tests.dask_cluster import DaskCluster
from tests.failing import api_whose_jobs_fail
from tests.harness import Deployment
from tests.s3 import S3Server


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
    """Starts a `bdca serve` of the test's own, with the given settings. It takes seconds."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(Deployment()).serve(**settings)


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
