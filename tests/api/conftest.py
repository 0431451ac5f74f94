import numpy as np
import pytest

from tests.api.calls import ALICE, BOB
from tests.endless import ENDLESS
from tests.harness import Deployment, eventually

SMALL_LIMITS = {
    "max_body_bytes": 3_000_000,
    "max_json_bytes": 200_000,
    "max_options_bytes": 20_000,
    "max_values": 10_000,
    "max_columns": 8,
    "max_k": 5,
    "max_time_limit_s": 100,
    "max_iterations": 1000,
    "max_stall_s": 1,
    "max_transfer_s": 2,
}


@pytest.fixture(scope="session")
def keyed(service):
    """An API with two keys, on the shared store and worker."""
    with Deployment() as deployment:
        deployment.redis_url = service.redis_url
        yield deployment.api(api_keys=f"{ALICE},{BOB}", log_level="debug")


@pytest.fixture(scope="session")
def cramped():
    """An API with small limits, a store of its own, and no worker."""
    with Deployment() as deployment:
        store = deployment.store()
        api = deployment.api(
            **SMALL_LIMITS, max_queued_jobs=2, retention_s=1, allowed_hosts="bdca.example.org"
        )
        api.store = store
        yield api


@pytest.fixture
def endless_job(http):
    """The path of a running job."""
    request = {"points": np.random.default_rng(0).random((20_000, 2)).tolist(), **ENDLESS}
    path = http.post("/v1/jobs/clustering", json=request).headers["location"]
    eventually(lambda: http.get(path).json()["progress"]["iteration"] > 1)
    yield path
    http.delete(path)
