"""Every limit gives its refusal, and no peer holds a connection without bound."""

import gzip
import json
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPResponse

import numpy as np
import pytest

from tests.api.calls import CLUSTERING, CSV, GZIP, POINTS, UPLOAD, npy, refused
from tests.harness import eventually

REQUEST = {"points": POINTS, "k": 2}
SWELLING = gzip.compress(b"0" * 4_000_000)
HEAD = f"POST {UPLOAD}?k=1 HTTP/1.1\r\nContent-Length: %d\r\n\r\n".encode()


@pytest.fixture
def peer(cramped):
    url = cramped.http.base_url
    with socket.create_connection((url.host, url.port), 30) as connection:
        yield connection


@pytest.mark.parametrize(
    ("url", "call", "status", "code"),
    [
        (f"{UPLOAD}?k=1", {"content": [b"0" * 1_000_000] * 4}, 413, "body_too_large"),
        (f"{UPLOAD}?k=1", {"content": SWELLING}, 413, "body_too_large"),
        ("/v1/datasets", {"files": {"file": SWELLING}}, 413, "body_too_large"),
        (CLUSTERING, {"content": SWELLING, "headers": GZIP}, 413, "body_too_large"),
        (f"{UPLOAD}?k=1", {"content": gzip.compress(b"") * 60_000}, 422, "invalid_gzip"),
        (CLUSTERING, {"content": b" " * 200_001}, 413, "body_too_large"),
        (CLUSTERING, {"json": REQUEST | {"columns": [0] * 20_000}}, 413, "options_too_large"),
        (CLUSTERING, {"json": REQUEST | {"init": [0] * 2000}}, 413, "options_too_large"),
        (UPLOAD, {"files": {"file": CSV}, "data": {"k": "1" * 70_000}}, 413, "options_too_large"),
        (CLUSTERING, {"content": b'{"points":' + b"[" * 100_000}, 422, "not_a_number"),
        (CLUSTERING, {"content": b'{"init":' + b"[" * 1000}, 422, "invalid_json"),
        (f"{UPLOAD}?k=1&init={'%5B' * 5000}", {"content": CSV}, 422, "invalid_option"),
        (CLUSTERING, {"json": {"k": 1, "points": [0] * 10_001}}, 413, "too_many_values"),
        (CLUSTERING, {"json": {"k": 1, "points": [[0] * 40_000]}}, 413, "too_many_columns"),
        (f"{UPLOAD}?k=1", {"content": npy(np.zeros((2, 9)))}, 413, "too_many_columns"),
        (CLUSTERING, {"json": REQUEST | {"k": 6}}, 422, "limit_exceeded"),
        (CLUSTERING, {"json": REQUEST | {"time_limit_s": 101}}, 422, "limit_exceeded"),
        (CLUSTERING, {"json": REQUEST | {"max_iterations": 1001}}, 422, "limit_exceeded"),
    ],
    ids=lambda value: str(value)[:24],
)  # fmt: skip
def test_a_request_over_a_limit_is_refused(cramped, url, call, status, code):
    refused(cramped.http.post(url, **call), status, code)


def test_a_body_that_is_declared_too_large_is_refused_unread(peer):
    peer.sendall(HEAD % 10**12)
    assert peer.recv(4096).startswith(b"HTTP/1.1 413")


def test_a_full_queue_refuses_new_jobs_but_not_repeats(cramped):
    http, key = cramped.http, {"Idempotency-Key": "first in the queue"}
    jobs = [http.post(CLUSTERING, json=REQUEST, headers=headers) for headers in (key, {})]
    try:
        response = http.post(CLUSTERING, json=REQUEST)
        refused(response, 429, "queue_full")
        assert int(response.headers["retry-after"]) > 0
        assert http.post(CLUSTERING, json=REQUEST, headers=key).json() == jobs[0].json()
    finally:
        for job in jobs:
            http.delete(job.headers["location"])


def test_a_url_that_is_too_long_gets_a_problem_document(peer):
    peer.sendall(b"GET /v1/jobs?%b HTTP/1.1\r\n\r\n" % (b"x" * 70_000))
    response = HTTPResponse(peer)
    response.begin()
    assert (response.status, json.load(response)["code"]) == (400, "invalid_http")


def test_a_body_that_stops_gets_408(peer):
    peer.sendall(HEAD % 100 + b"1\n")
    assert peer.recv(4096).startswith(b"HTTP/1.1 408")


def test_a_body_that_drips_gets_408(peer):
    def answer_after_a_drop():
        peer.sendall(b"1")
        with suppress(TimeoutError):
            return peer.recv(4096)

    peer.sendall(HEAD % 1_000_000)
    peer.settimeout(0.1)
    assert eventually(answer_after_a_drop).startswith(b"HTTP/1.1 408")


@pytest.mark.parametrize("drop", [b"x", b"x" * 500_000], ids=["slow", "huge"])
def test_headers_that_never_end_lose_the_connection(peer, drop):
    def drip():
        for _ in range(1000):
            peer.sendall(drop)
            time.sleep(0.02)

    peer.sendall(b"GET /health/live HTTP/1.1\r\nX-Endless: ")
    with pytest.raises(ConnectionError):
        drip()


def test_a_frozen_store_gives_503_until_it_thaws_but_metrics_still_answer(cramped):
    cramped.store.signal_all(signal.SIGSTOP)
    try:
        with ThreadPoolExecutor() as pool:
            scrape = pool.submit(cramped.http.get, "/metrics")
            response = cramped.http.post(CLUSTERING, json=REQUEST)
    finally:
        cramped.store.signal_all(signal.SIGCONT)
    refused(response, 503, "store_unavailable")
    assert int(response.headers["retry-after"]) > 0
    metrics = scrape.result().raise_for_status().text
    assert "bdca_store_up 0.0" in metrics
    assert "process_cpu_seconds_total" in metrics
    assert "bdca_queue_depth" not in metrics
    assert cramped.http.get("/v1/jobs").is_success
    assert "bdca_store_up 1.0" in cramped.http.get("/metrics").text
