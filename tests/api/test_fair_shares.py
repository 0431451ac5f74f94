"""Two keys on one slot, as their holders and an operator see it."""

import json

import pytest

from bdca_client import Client
from bdca_jobs.specs.base import Shape
from bdca_jobs.specs.clustering import ClusteringSpec
from bdca_jobs.specs.comparison import ComparisonSpec
from bdca_jobs.specs.sweep import SweepSpec
from bdca_jobs.specs.toy import ToySpec
from bdca_jobs.store.jobs import SMALL_S
from tests.api.calls import CLUSTERING, refused
from tests.endless import ENDLESS
from tests.harness import eventually

POINTS = [0, 1, 10, 11, 20]
TRACE = "4bf92f3577b34da6a3ce929d0e0e4736"


def test_a_key_that_fills_the_slot_and_its_share_of_the_queue_holds_up_no_other(start_service):
    service = start_service(api_keys="ant,bee", concurrency=1, max_queued_jobs=4, log_format="json")
    ant, bee = ({"Authorization": f"Bearer {key}"} for key in ("ant", "bee"))
    with Client(service.url, api_key="ant") as client:
        running = client.submit("clustering", POINTS, **ENDLESS)
        eventually(lambda: client.job(running.id).state.status == "running")
        low = client.submit("clustering", POINTS, priority="low", **ENDLESS)
        high = client.submit("clustering", POINTS, priority="high", **ENDLESS)
        assert (high.state.jobs_ahead, client.job(low.id).state.jobs_ahead) == (0, 1)
    small = {"points": POINTS, "k": 3}
    refused(service.http.post(CLUSTERING, json=small, headers=ant), 429, "queue_full")

    traced = bee | {"traceparent": f"00-{TRACE}-00f067aa0ba902b7-01", "X-Request-Id": "mine"}
    job = service.http.post(f"{CLUSTERING}?wait=60", json=small, headers=traced).json()
    assert (job["status"], job["priority"], job["result"]["sse"]) == ("succeeded", "normal", 1)

    metrics = service.http.get("/metrics", headers=bee).text
    assert 'bdca_running_parts{key="1",priority="normal"} 1.0' in metrics
    assert 'bdca_waiting_jobs{key="1"} 2.0' in metrics
    assert 'bdca_queue_wait_seconds_count{key="2",priority="normal"} 1.0' in metrics

    def loggers():
        logs = service.log() + service.worker.log()
        lines = [json.loads(line) for line in logs.splitlines() if TRACE in line]
        ids = {(line["request_id"], line["job_id"], line["trace_id"]) for line in lines}
        assert ids <= {("mine", job["id"], TRACE)}
        return {line["logger"].partition(".")[0] for line in lines}

    eventually(lambda: loggers() == {"bdca_service", "bdca_worker"})


@pytest.mark.parametrize(
    ("spec", "shape", "is_small"),
    [
        (ClusteringSpec(k=3, effort="thorough"), (150, 4), True),
        (ClusteringSpec(k=500), (4000, 2), True),
        (ClusteringSpec(k=60), (10_000, 16), True),
        (ClusteringSpec(k=60, effort="thorough"), (10_000, 16), False),
        (ClusteringSpec(k=60, effort="thorough", time_limit_s=0.1), (10_000, 16), True),
        (ClusteringSpec(k=60, time_limit_s=0.1), (10**6, 16), False),
        (ClusteringSpec(**ENDLESS), (5, 1), False),
        (SweepSpec(), (150, 4), True),
        (SweepSpec(), (10_000, 4), False),
        (ComparisonSpec(k=[3], starts=2), (150, 4), True),
        (ComparisonSpec(k=[3], starts=200), (150, 4), False),
        (ToySpec(start=[0, 1]), (0, 0), True),
        (ToySpec(starts=10**6), (0, 0), False),
    ],
)
def test_which_jobs_are_small(spec, shape, is_small):
    assert (spec.expected_seconds(Shape(*shape)) <= SMALL_S) == is_small
