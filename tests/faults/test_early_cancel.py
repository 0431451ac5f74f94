"""A cancel that comes before a job's parts have found anything."""

import io

import numpy as np
import pytest

from tests.faults.workload import blobs
from tests.harness import eventually


@pytest.fixture(scope="module")
def large_dataset(http):
    file = io.BytesIO()
    np.save(file, blobs(300_000, columns=8))
    dataset_id = http.post("/v1/datasets", content=file.getvalue()).json()["id"]
    yield dataset_id
    http.delete(f"/v1/datasets/{dataset_id}")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("clustering", {"k": 300}),
        ("clustering", {"k": 300, "effort": "thorough"}),
        ("comparison", {"k": [300]}),
        ("sweep", {"k_min": 290, "k_max": 300}),
    ],
)
def test_it_still_leaves_a_result(http, large_dataset, kind, options):
    submitted = http.post(f"/v1/jobs/{kind}", json=options | {"dataset_id": large_dataset})
    path = submitted.headers["location"]
    eventually(lambda: http.get(path).json()["status"] == "running")
    http.post(f"{path}/cancel")
    job = http.get(f"{path}?wait=60").json()
    assert (job["status"], job["error"]) == ("cancelled", None)
    assert job["result"]["stop_reason"] == "cancelled"
    http.delete(path)
