"""Webhooks from a real API to a receiver on loopback, verified with the standard's own library."""

import base64
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook

from bdca_client import Client
from bdca_jobs.settings import Settings
from bdca_service.webhooks.hosts import allowed_url
from bdca_service.webhooks.sender import retry_delay_s, send_webhooks
from bdca_tabular.messages import Invalid
from tests.api.calls import CLUSTERING, CSV, POINTS, UPLOAD, finished, refused, solve
from tests.harness import BDCA, ROOT, Deployment, eventually, free_port

SECRET = "whsec_dGhpcyBzZWNyZXQgaXMgZm9yIHRlc3RzIG9ubHk="


class Handler(BaseHTTPRequestHandler):
    """The path lists the statuses to answer with, one for each call. `/slow` holds its answer."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        calls = self.server.calls[self.path]
        calls.append(SimpleNamespace(body=body, headers=dict(self.headers), at=time.monotonic()))
        if self.path == "/slow":
            self.server.released.wait()
        with suppress(ConnectionError):
            self.send_response(
                200 if self.path == "/slow" else int(self.path.split("/")[len(calls)])
            )
            self.send_header("Location", "/200/redirected")
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.released = defaultdict(list), threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.released.set()
        server.shutdown()


@pytest.fixture(scope="module")
def api(service):
    with Deployment() as deployment:
        deployment.redis_url = service.redis_url
        yield deployment.api(free_port(), webhook_hosts="127.0.0.1", webhook_secret=SECRET)


def submit(api, webhook):
    return solve(api.http, points=POINTS, k=2, webhook=webhook)["links"]["self"]


def webhook_once(http, path, condition):
    """The job's `webhook`, once it meets the condition."""
    return eventually(lambda: condition(found := http.get(path).json()["webhook"]) and found)


def is_settled(webhook):
    return webhook["status"] != "pending"


def test_a_signed_call_tells_of_the_job_without_its_result(api, receiver):
    query = {"k": 2, "wait": 60, "webhook": f"{receiver.url}/204"}
    job = finished(api.http.post(UPLOAD, params=query, content=CSV))
    webhook = webhook_once(api.http, job["links"]["self"], is_settled)
    (call,) = receiver.calls["/204"]
    event = Webhook(SECRET).verify(call.body, call.headers)
    assert (event["type"], event["timestamp"]) == ("job.succeeded", job["finished_at"])
    assert event["data"] | {"webhook": None} == job | {"webhook": None, "result": None}
    assert webhook == {
        "url": query["webhook"],
        "id": call.headers["webhook-id"],
        "status": "delivered",
        "attempts": 1,
        "last_error": None,
        "next_attempt_at": None,
    }


def test_a_slow_receiver_holds_up_neither_jobs_nor_other_calls(api, receiver):
    slow = [submit(api, f"{receiver.url}/slow") for _ in range(5)]
    with Client(api.url) as client:
        client.cluster(POINTS, k=2, webhook=f"{receiver.url}/202")
    eventually(lambda: receiver.calls["/202"] and len(receiver.calls["/slow"]) == len(slow))
    receiver.released.set()
    assert [webhook_once(api.http, path, is_settled)["attempts"] for path in slow] == [1] * 5


def test_the_command_asks_for_a_webhook(api, receiver):
    blobs, webhook = str(ROOT / "examples/blobs.csv"), f"{receiver.url}/201"
    command = [*BDCA, "cluster", blobs, "-k", "3", "--url", api.url, "--webhook", webhook]
    subprocess.run(command, check=True, capture_output=True)
    (call,) = eventually(lambda: receiver.calls["/201"])
    assert Webhook(SECRET).verify(call.body, call.headers)["data"]["name"] == "blobs.csv"


def test_a_receiver_that_is_gone_is_not_called_again(api, receiver):
    webhook = webhook_once(api.http, submit(api, f"{receiver.url}/410"), is_settled)
    assert (webhook["status"], webhook["attempts"]) == ("failed", 1)
    assert "410" in webhook["last_error"]


def test_a_receiver_that_is_down_is_named_as_the_cause(api):
    path = submit(api, f"http://127.0.0.1:{free_port()}/")
    webhook = webhook_once(api.http, path, lambda webhook: webhook["last_error"])
    api.http.delete(path)
    assert webhook["status"] == "pending"
    assert webhook["last_error"].startswith("cannot connect")


def test_a_redirect_is_not_followed_and_the_retry_survives_a_crash(api, receiver, http):
    path = submit(api, f"{receiver.url}/307/200")
    failed = webhook_once(http, path, lambda webhook: webhook["last_error"])
    assert "307" in failed["last_error"]
    assert datetime.fromisoformat(failed["next_attempt_at"]).timestamp() < time.time() + 5.6
    api.kill()
    api.start()
    assert webhook_once(http, path, is_settled)["status"] == "delivered"
    first, second = receiver.calls["/307/200"]
    assert second.at - first.at >= 5
    assert (second.body, second.headers["webhook-id"]) == (first.body, failed["id"])
    assert second.headers["webhook-timestamp"] > first.headers["webhook-timestamp"]
    Webhook(SECRET).verify(second.body, second.headers)
    assert not receiver.calls["/200/redirected"]


def test_by_default_no_host_is_allowed(http, receiver):
    request = {"points": POINTS, "k": 2, "webhook": receiver.url}
    detail = refused(http.post(CLUSTERING, json=request), 422, "webhook_not_allowed")
    assert "BDCA_WEBHOOK_HOSTS" in detail


@pytest.mark.parametrize(
    ("url", "code"),
    [
        ("http://any-port.test:9000/x?y", None),
        ("HTTPS://One-Port.test/", None),
        ("http://[::1]:8080/", None),
        ("http://one-port.test/", "webhook_not_allowed"),
        ("http://[::1]/", "webhook_not_allowed"),
        ("http://any-port.test.other.test/", "webhook_not_allowed"),
        ("http://other.test/#@any-port.test", "webhook_not_allowed"),
        ("http://any-port.test@other.test/", "invalid_option"),
        ("http://any-port.test:99999/", "invalid_option"),
        ("http://any-port.test/\r\nHost: x", "invalid_option"),
        ("http://xn--/", "invalid_option"),
        ("ftp://any-port.test/", "invalid_option"),
        ("any-port.test", "invalid_option"),
    ],
)
def test_only_listed_hosts_and_ports_pass_the_check(url, code):
    hosts = "any-port.test, one-port.TEST:443, [::1]:8080"
    try:
        allowed_url(url, Settings(webhook_hosts=hosts, webhook_secret=SECRET))
    except Invalid as refusal:
        found = refusal.code
    else:
        found = None
    assert found == code


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"webhook_hosts": "a.test"}, "needed to sign"),
        ({"webhook_hosts": "https://a.test", "webhook_secret": SECRET}, "host:port"),
        ({"webhook_secret": "hunter2"}, "whsec_"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, reason):
    with pytest.raises(ValidationError, match=reason):
        Settings(**settings)


@pytest.mark.parametrize(
    ("attempt", "retry_after", "seconds"),
    [(1, "", 5), (3, "soon", 20), (1, "60", 60), (1, "9" * 400, 3600), (5000, "", 3600)],
)
def test_the_pause_doubles_up_to_an_hour(attempt, retry_after, seconds):
    assert seconds <= retry_delay_s(attempt, retry_after) <= 1.1 * seconds


@pytest.mark.parametrize(
    ("date", "seconds"),
    [
        ("Thu, 01 Jan 1970 00:10:00 GMT", 540),
        ("Thursday, 01-Jan-70 00:10:00 GMT", 540),
        ("Thu Jan  1 00:10:00 1970", 540),
        ("Thu, 01 Jan 1970 00:00:00 GMT", 5),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 3600),
        ("Thu, 01 Jan 99999999999 00:00:00 GMT", 5),
    ],
)
def test_retry_after_may_be_a_date(monkeypatch, date, seconds):
    monkeypatch.setattr("time.time", lambda: 60)
    assert seconds <= retry_delay_s(1, date) <= 1.1 * seconds


@pytest.mark.anyio
@pytest.mark.parametrize(
    ("size", "warns"), [(3, True), (23, True), (24, False), (64, False), (65, True)]
)
async def test_a_secret_of_an_unusual_length_gets_a_warning(caplog, size, warns):
    secret = base64.b64encode(b"s" * size).decode()
    await send_webhooks(None, Settings(webhook_secret=f"whsec_{secret}"))
    assert ("BDCA_WEBHOOK_SECRET holds" in caplog.text) == warns
    assert secret not in caplog.text
