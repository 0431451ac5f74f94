"""The client against a service that is busy, loses answers, or restarts."""

import os
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from bdca_client import Client, ServiceError, UnreachableError
from bdca_client._transport import _retry_after
from tests.harness import eventually, free_port

POINTS = [0, 1, 10, 11]
CENTROIDS = [[0.5], [10.5]]
LOST = object()
PASSED_ON = ("Content-Type", "Idempotency-Key")


@pytest.fixture
def gateway(http):
    """A proxy to the real service. Each of its `faults` replaces one answer to a submit."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.arrivals.append(time.monotonic())
            body = self.rfile.read(int(self.headers["Content-Length"]))
            answer = server.faults.pop(0) if server.faults else None
            if not isinstance(answer, httpx.Response):
                headers = {name: self.headers.get(name, "") for name in PASSED_ON}
                real = http.post(self.path, content=body, headers=headers)
                server.job_ids.append(real.json()["id"])
                if answer is LOST:
                    return
                answer = real
            self.send_response_only(answer.status_code)
            for header in answer.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(answer.content)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.faults, server.arrivals, server.job_ids = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def busy(retry_after):
    problem = {"code": "queue_full", "detail": "the queue is full"}
    return httpx.Response(429, json=problem, headers={"Retry-After": retry_after})


def test_a_lost_answer_starts_no_second_job(gateway):
    gateway.faults += [LOST, httpx.Response(502, text="<h1>Bad Gateway</h1>")]
    reader, writer = os.pipe()
    os.write(writer, b"0\n1\n10\n11\n")
    os.close(writer)
    with Client(gateway.url) as client, os.fdopen(reader, "rb") as pipe:
        result = client.cluster(pipe, k=2)
    assert result.centroids == CENTROIDS
    assert gateway.job_ids == [result.job.id] * 2


def test_a_lost_answer_stores_no_second_data_set_or_model(gateway):
    with Client(gateway.url) as client:
        result = client.cluster(POINTS, k=2)
        gateway.faults += [LOST, None, LOST]
        dataset, model = client.upload(POINTS), client.keep_model(result)
    assert gateway.job_ids[1:] == [dataset.id, dataset.id, model.id, model.id]


def test_retry_after_is_honoured(gateway):
    gateway.faults += [busy("1")]
    with Client(gateway.url) as client:
        assert client.cluster(POINTS, k=2).centroids == CENTROIDS
    refused, accepted = gateway.arrivals
    assert accepted - refused >= 1


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("7", 7),
        ("soon", 0),
        ("-1", 0),
        ("nan", 0),
        ("Thu, 01 Jan 99999 00:00:00 GMT", 0),
        (lambda: formatdate(time.time() + 600), 600),
    ],
)
def test_forms_of_retry_after(header, seconds):
    response = busy(header() if callable(header) else header)
    assert _retry_after(response) == pytest.approx(seconds, rel=0.1)


@pytest.mark.parametrize(
    ("answer", "code"),
    [
        (busy("3600"), "queue_full"),
        (httpx.Response(500, text="oops"), "unexpected_answer"),
        (httpx.Response(200, text="<html>another program</html>"), "unexpected_answer"),
    ],
)
def test_what_no_timely_retry_could_mend_is_raised_at_once(gateway, answer, code):
    gateway.faults += [answer]
    with Client(gateway.url) as client, pytest.raises(ServiceError) as refusal:
        client.cluster(POINTS, k=2)
    assert (refusal.value.code, len(gateway.arrivals)) == (code, 1)


def test_gives_up_on_a_service_that_stays_away():
    address = f"127.0.0.1:{free_port()}"
    with (
        Client(f"http://user:password@{address}", retry_s=0.2) as client,
        pytest.raises(UnreachableError, match=f"no answer from http://{address}"),
    ):
        client.cluster(POINTS, k=2)


def test_a_certificate_that_is_not_trusted_is_not_tried_again(tmp_path):
    pem = tmp_path / "self-signed.pem"
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=localhost"
    subprocess.run([*make.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    context, greetings = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.load_cert_chain(pem)
    context.sni_callback = lambda *_: greetings.append(time.monotonic())
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with (
            Client(f"https://127.0.0.1:{server.server_port}", retry_s=5) as client,
            pytest.raises(UnreachableError, match="CERTIFICATE_VERIFY_FAILED"),
        ):
            client.cluster(POINTS, k=2)
        server.shutdown()
    assert len(greetings) == 1


def test_rides_out_a_restart(deployment):
    port = free_port()
    store, api = deployment.store(), deployment.api(port)
    with Client(api.url, retry_s=280) as client, ThreadPoolExecutor() as pool:
        # Without a worker the job is still queued, and its caller waiting, when all of it dies.
        waiting = pool.submit(client.cluster, POINTS, k=2)
        eventually(lambda: list(client.jobs()))
        api.kill()
        store.kill()
        late = pool.submit(client.cluster, POINTS, k=1)
        deployment.serve(port)
        assert (waiting.result().centroids, late.result().centroids) == (CENTROIDS, [[5.5]])
        assert len(list(client.jobs())) == 2
