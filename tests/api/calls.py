"""Requests and checks that the API's tests share."""

import io
import json

import numpy as np

ALICE, BOB = "alice-7f3a91c2", "bob-d40e66b5"
CLUSTERING = "/v1/jobs/clustering"
UPLOAD = "/v1/jobs/clustering/upload"
POINTS = [[0, 0], [0, 2], [10, 0], [10, 2]]
CSV = b"x,y\n0,0\n0,2\n10,0\n10,2\n"
GZIP = {"Content-Encoding": "gzip"}
CENTROIDS = [[0, 1], [10, 1]]


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def finished(response):
    """The job of a submit that waited."""
    assert response.status_code == 200, response.text
    job = response.json()
    assert job["status"] == "succeeded", job
    return job


def solve(http, **request):
    return finished(http.post(CLUSTERING, params={"wait": 60}, json=request))


def refused(response, status, code):
    """The detail of a problem document with this status and code."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    assert problem["request_id"] == response.headers["x-request-id"]
    assert len(problem["detail"]) < 1000
    return problem["detail"]


def events(lines):
    """Each server-sent event as (name, id, data)."""
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        elif "event" in fields:
            yield fields["event"], fields.get("id"), json.loads(fields["data"])
            fields = {}
