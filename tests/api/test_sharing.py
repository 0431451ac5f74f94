"""One key's slow or many requests leave room for another's."""

import asyncio
import socket
from contextlib import AsyncExitStack, ExitStack
from http.client import HTTPResponse, IncompleteRead

import numpy as np
import psutil
import pytest

from bdca_jobs.errors import Busy
from bdca_jobs.settings import Settings
from bdca_service.requests.places import Lanes, Places
from bdca_service.responses.answers import answer
from tests.api.calls import ALICE, BOB, UPLOAD, bearer, finished, npy
from tests.harness import Deployment, eventually

BODY = npy(np.random.default_rng(0).random((150_000, 2)))


def cluster(http, body, key=None, k=1):
    query = {"k": k, "wait": 60, "effort": "fast", "max_iterations": 1}
    return finished(http.post(UPLOAD, params=query, content=body, headers=key and bearer(key)))


def ask(api, path, key="", again=False):
    """A connection on which a GET has been sent, and that takes little ahead of its reader."""
    peer = socket.socket()
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 15)
    peer.settimeout(60)
    peer.connect((api.http.base_url.host, api.http.base_url.port))
    request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {key}\r\n\r\n"
    peer.sendall(request.encode())
    assert peer.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 200"
    if again:
        peer.sendall(request.encode())
    return peer


@pytest.fixture(scope="module")
def impatient(service):
    """An API with a short `max_stall_s`, and the links of a long and of a wide job."""
    with Deployment() as deployment:
        deployment.redis_url = service.redis_url
        api = deployment.api(blob_url=service.blob_url, max_stall_s=1)
        wide = npy(np.random.default_rng(0).random((100, 1000)))
        api.long, api.wide = (
            cluster(api.http, *case)["links"] for case in ([BODY], [wide, None, 100])
        )
        yield api


def test_stalled_downloads_hold_up_no_other_key(service, start_api):
    api = start_api(api_keys=f"{ALICE},{BOB}", max_stall_s=600)
    alices, bobs = (cluster(api.http, BODY, key)["links"] for key in (ALICE, BOB))
    api.http.headers.update(bearer(BOB))
    with ExitStack() as stalled:
        for key, links in [(ALICE, alices)] * 4 + [(BOB, bobs)] * 3:
            stalled.enter_context(ask(api, links["table"], key))
        assert api.http.get(bobs["table"]).text.count("\n") == 150_001
        assert api.http.post(f"{bobs['self']}/predict/upload", content=BODY).status_code == 200


def test_a_silent_reader_of_any_answer_is_dropped(impatient):
    paths = [impatient.long[name] for name in ("table", "labels")]
    paths += [impatient.wide[name] for name in ("self", "model", "profile", "events")]
    with ExitStack() as stack:
        peers = [stack.enter_context(ask(impatient, path)) for path in paths]
        peers.append(stack.enter_context(ask(impatient, paths[0], again=True)))
        ports = {peer.getsockname() for peer in peers}
        process = psutil.Process(impatient.pid)
        eventually(lambda: not ports & {each.raddr for each in process.net_connections()})
        response = HTTPResponse(peers[0])
        response.begin()
        with response, pytest.raises((IncompleteRead, ConnectionError)):
            response.read()


@pytest.mark.anyio
async def test_a_slow_reader_is_not_dropped(impatient):
    with ask(impatient, impatient.long["table"]) as peer, HTTPResponse(peer) as response:
        response.begin()
        content = b""
        for _ in range(40):
            content += response.read(20_000)
            await asyncio.sleep(0.05)
        assert (content + response.read()).count(b"\n") == 150_001


@pytest.mark.anyio
@pytest.mark.parametrize("has_disk", [True, False])
async def test_a_large_document_waits_for_its_reader_on_disk(monkeypatch, tmp_path, has_disk):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if has_disk else tmp_path / "none"))
    response, pieces = answer("x" * 3_000_000), []

    async def send(message):
        assert bool(response.body) != has_disk
        pieces.append(message.get("body", b""))

    await response({"type": "http"}, asyncio.Event().wait, send)
    assert b"".join(pieces) == b'"%b"' % (b"x" * 3_000_000)


@pytest.mark.anyio
@pytest.mark.parametrize("lane", ["memory", "small_files", "answers", "plots"])
async def test_no_key_can_fill_a_lane(monkeypatch, lane):
    monkeypatch.setattr("bdca_service.requests.places._LONGEST_PLOT_QUEUING_S", 0.01)
    places = getattr(Lanes(Settings(max_stall_s=0.01, max_transfer_s=0.01)), lane)

    async def take_all():
        while True:
            await held.enter_async_context(places.hold("alice"))

    for _ in range(2):
        async with AsyncExitStack() as held:
            with pytest.raises(Busy):
                await take_all()
            await held.enter_async_context(places.hold("bob"))


@pytest.mark.anyio
async def test_waiting_keys_take_turns_and_a_cancelled_request_keeps_no_place():
    places, order = Places(1, 1, 60, Busy("api_busy", "")), []

    async def work(owner):
        async with places.hold(owner):
            order.append(owner)
            await asyncio.sleep(0)

    async with places.hold("a"):
        tasks = [asyncio.create_task(work(owner)) for owner in "aaabbcd"]
        await asyncio.sleep(0)
        tasks[-1].cancel()
    tasks[3].cancel()  # It has just been given the place.
    await asyncio.wait(tasks)
    assert "".join(order) == "cabaa"
