"""The API is told to stop while callers depend on it, or is given an unsafe store."""

import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import redis

from tests.api.calls import events
from tests.harness import eventually

TOY = {"start": [0, 1]}


def test_sigterm_answers_everyone_who_waits(deployment):
    deployment.store()
    api = deployment.api()
    http, url = api.http, httpx.URL(api.url)
    path = http.post("/v1/jobs/toy", json=TOY).headers["location"]

    with (
        socket.create_connection((url.host, url.port), timeout=60) as uploader,
        http.stream("GET", f"{path}/events") as stream,
        ThreadPoolExecutor() as pool,
    ):
        uploader.sendall(b"POST /v1/datasets HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n1,2")
        waiting = pool.submit(http.post, "/v1/jobs/toy?wait=60", json=TOY)
        eventually(lambda: len(http.get("/v1/jobs").json()["jobs"]) == 2)
        api.popen.terminate()

        assert (waiting.result().status_code, waiting.result().json()["status"]) == (202, "queued")
        assert [name for name, _, _ in events(stream.iter_lines())] == ["status"]
        refusal = uploader.makefile("rb").read()
    assert refusal.startswith(b"HTTP/1.1 503")
    assert b"shutting_down" in refusal
    assert api.popen.wait(60) == 0
    assert "Traceback" not in api.log()
    assert "WARNING" not in api.log()


def test_a_store_that_may_forget_jobs_is_reported(deployment):
    deployment.store()
    with redis.Redis.from_url(deployment.redis_url) as client:
        client.config_set("appendonly", "no", "maxmemory-policy", "allkeys-lru")
    deployment.api().expect("(?s)WARNING.*appendonly yes.*WARNING.*noeviction", 60)
