"""Keys and ownership; without keys, other origins and other hosts; and what the log may hold."""

import re

import pytest

from tests.api.calls import ALICE, BOB, CLUSTERING, CSV, POINTS, bearer, finished, refused
from tests.harness import eventually

PUBLIC = {"/health/live", "/health/ready"}
REQUEST = {"points": POINTS, "k": 2}


def operations(http, **values):
    """Each documented method and path, with its parameters filled in."""
    for path, methods in http.get("/openapi.json").json()["paths"].items():
        filled = re.sub(r"{(\w+)}", lambda name: values.get(name[1], "x"), path)
        yield from ((method, filled) for method in methods)


def test_with_keys_only_health_and_static_pages_are_open(keyed):
    for method, path in operations(keyed.http):
        if path not in PUBLIC:
            response = keyed.http.request(method, path)
            refused(response, 401, "key_required")
            assert response.headers["www-authenticate"] == "Bearer"
    for path in (*PUBLIC, "/", "/docs"):
        assert keyed.http.get(path).is_success
    for wrong in (ALICE[:-1], f"{ALICE},{BOB}"):
        refused(keyed.http.get("/v1/jobs", headers=bearer(wrong)), 401, "key_unknown")


def test_the_schema_asks_for_a_key_only_where_one_is_needed(keyed, http):
    def security(client):
        return client.get("/openapi.json").json()["paths"]["/v1/jobs"]["get"].get("security")

    assert security(keyed.http)
    assert not security(http)


def test_a_key_sees_only_its_own_jobs_and_data_sets(keyed, http):
    api, same_key = keyed.http, {"Idempotency-Key": "shared by chance"}
    dataset = api.post("/v1/datasets", content=CSV, headers=bearer(ALICE)).json()["id"]
    url, request = f"{CLUSTERING}?wait=60", {"dataset_id": dataset, "k": 2}
    job = finished(api.post(url, json=request, headers=bearer(ALICE) | same_key))["id"]

    known = {"job_id": job, "dataset_id": dataset, "name": "clusters", "format": "png"}
    for method, path in operations(api, **known):
        if job in path or dataset in path:
            path += "?cluster=0" * path.endswith("/rows")
            response = api.request(method, path, json={"points": POINTS}, headers=bearer(BOB))
            assert response.status_code == 404, (method, path)
    refused(api.post(url, json=request, headers=bearer(BOB)), 404, "dataset_not_found")
    refused(http.get(f"/v1/jobs/{job}"), 404, "job_not_found")
    for path, id_ in (("/v1/jobs", job), ("/v1/datasets", dataset)):
        assert id_ in api.get(path, headers=bearer(ALICE)).text
        assert id_ not in api.get(path, headers=bearer(BOB)).text
    assert finished(api.post(url, json=REQUEST, headers=bearer(BOB) | same_key))["id"] != job


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "https://other.example"}, "cross_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "cross_origin"),
        ({"Origin": "null"}, "cross_origin"),
        ({"Sec-Fetch-Site": "cross-site"}, "cross_origin"),
        ({"Sec-Fetch-Site": "same-site"}, "cross_origin"),
        ({"Host": "other.example", "Origin": "http://other.example"}, "host_not_allowed"),
        ({"Host": "localhost.other.example:8000"}, "host_not_allowed"),
    ],
)
def test_without_keys_another_origin_can_neither_submit_nor_read(cramped, headers, code):
    for method, path in operations(cramped.http):
        if path not in PUBLIC:
            response = cramped.http.request(method, path, headers=headers)
            refused(response, 403, code)
            assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize(
    "host",
    ["localhost:8000", "api:8000", "[::1]:8000", "10.0.0.7", "api.ml.svc", "BDCA.example.org"],
)
def test_own_pages_and_ordinary_clients_get_in(cramped, host):
    for headers in ({}, {"Origin": f"http://{host}"}, {"Sec-Fetch-Site": "same-origin"}):
        assert cramped.http.get("/v1/jobs", headers={"Host": host, **headers}).is_success


def test_the_log_has_the_request_and_job_id_but_no_key_or_data(keyed, service):
    api, secret = keyed.http, 31415.9265
    headers = bearer(ALICE) | {"X-Request-ID": "trace-me-1"}
    api.post(CLUSTERING, json={"points": [secret, True], "k": 1}, headers=bearer(ALICE))
    api.get(f"/v1/{ALICE}?key={ALICE}", headers=bearer(BOB + "-mistyped"))
    response = api.post(f"{CLUSTERING}?wait=60", json={"points": [secret], "k": 1}, headers=headers)
    assert response.headers["x-request-id"] == "trace-me-1"
    ids = f"request_id=trace-me-1 job_id={finished(response)['id']}"
    eventually(lambda: ids in keyed.log() and ids in service.log())
    for private in (ALICE, BOB, str(secret)):
        assert private not in keyed.log() + service.log()
