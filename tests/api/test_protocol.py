"""What HTTP clients other than ours rely on: upgrade offers, HEAD, Allow and path prefixes."""

import json
import socket
import subprocess
from http.client import HTTPResponse

import httpx
import pytest

from bdca_jobs.settings import Settings
from bdca_service.app import create_app
from tests.api.calls import CENTROIDS, CSV, POINTS, UPLOAD, refused, solve

OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
SUBMIT = f"POST {UPLOAD}?k=2&wait=60 HTTP/1.1\r\nHost: localhost\r\n{OFFER}".encode()


@pytest.fixture
def connection(http):
    with socket.create_connection((http.base_url.host, http.base_url.port), 60) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield connection


def read_answer(connection):
    response = HTTPResponse(connection)
    response.begin()
    return json.load(response)


def test_an_offer_to_upgrade_is_ignored_and_the_connection_stays_usable(connection):
    sized = SUBMIT + b"Content-Length: %d\r\n\r\n%b" % (len(CSV), CSV)
    chunked = SUBMIT + b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%b\r\n0\r\n\r\n" % (len(CSV), CSV)
    for request in (sized, chunked):
        for piece_bytes in (1, len(request)):
            for start in range(0, len(request), piece_bytes):
                connection.sendall(request[start : start + piece_bytes])
            assert read_answer(connection)["result"]["centroids"] == CENTROIDS


def test_curl_submits_with_http2_and_expect_continue(service):
    command = ["curl", "-s", "--noproxy", "*", "--http2", "-H", "Expect: 100-continue"]
    command += ["--data-binary", "@-", f"{service.url}{UPLOAD}?k=2&wait=60"]
    answer = subprocess.run(command, input=CSV, capture_output=True, check=True).stdout
    assert json.loads(answer)["result"]["centroids"] == CENTROIDS


def test_the_service_is_no_tunnel(connection):
    connection.sendall(b"CONNECT / HTTP/1.1\r\n\r\n")
    assert read_answer(connection)["code"] == "invalid_http"


def test_head_gives_the_status_and_headers_of_get(http):
    links = solve(http, points=POINTS, k=2)["links"]
    pages = ["/", "/docs", "/docs/assets/favicon.png", "/openapi.json", "/health/ready"]
    for path in [*links.values(), f"{links['labels']}?format=csv", "/v1/jobs/none", *pages]:
        head, get = http.head(path), http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b""), path
        for name in ("content-type", "content-length", "content-disposition"):
            assert head.headers.get(name) == get.headers.get(name), path


def test_head_does_not_wait_for_a_stream_to_end(http, endless_job):
    assert http.head(f"{endless_job}/events").status_code == 200
    # This request reuses the connection, so it is answered only if the first is over.
    assert http.get(endless_job).json()["status"] == "running"


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", "/v1/jobs/any", "DELETE, GET, HEAD"),
        ("PUT", "/v1/datasets", "GET, HEAD, POST"),
        ("GET", UPLOAD, "POST"),
        ("POST", "/docs/assets/favicon.png", "GET, HEAD"),
    ],
)
def test_allow_lists_every_method_of_the_path(http, method, path, allowed):
    response = http.request(method, path)
    refused(response, 405, "method_not_allowed")
    assert response.headers["allow"] == allowed


@pytest.mark.anyio
async def test_a_prefix_may_look_like_the_start_of_a_route():
    transport = httpx.ASGITransport(create_app(Settings(root_path="/health")))
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
        for path in ("/health/live", "/health/health/live"):
            assert (await http.get(path)).json() == {"status": "ok"}


def test_an_upload_takes_params_under_either_name(http):
    for name in ("params", "algorithm_params"):
        query = {"k": 2, "algorithm": "dca", name: '{"rho": 2}', "wait": 60}
        assert http.post(UPLOAD, params=query, content=CSV).json()["request"]["params"]["rho"] == 2
