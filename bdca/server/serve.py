"""`bdca serve`: the store, a worker and the API, kept running together."""

import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from bdca.server import embedded_store
from bdca.server.listener import local_url
from bdca.server.supervised import Supervised
from bdca_jobs.settings import Settings

logger = logging.getLogger(__name__)

_TICK_S = 0.1
_SYNC_EVERY_S = 1
_GRACE_S = 5
_FAILED_STARTS = 3
_USUAL_START_S = 4
_EXPLAIN_EVERY_S = 15
_EXAMPLE = Path("examples/blobs.csv")
# -P keeps a folder named `bdca` in the working directory from standing in for ours.
_BDCA = [sys.executable, "-P", "-m", "bdca"]


def serve(settings: Settings, listener: socket.socket, data_dir: Path, parent: int | None) -> int:
    """Run until a signal says to stop, or the process `parent` ends."""
    data_dir = data_dir.resolve()
    if os.environ.get("BDCA_REDIS_URL"):
        logger.warning("BDCA_REDIS_URL is for `bdca api` and `bdca worker`; using %s", data_dir)
    must_stop = _stop_condition(parent)

    with ExitStack() as stack:
        lock = stack.enter_context(embedded_store.locked(data_dir))
        socket_path = stack.enter_context(embedded_store.socket_path(data_dir))
        environment = {**os.environ, "BDCA_REDIS_URL": f"unix://{socket_path}"}
        environment["BDCA_BLOB_URL"] = settings.blob_url or (data_dir / "blobs").as_uri()
        valkey = embedded_store.valkey_command(data_dir, socket_path, settings.store_bytes)
        store = Supervised("store", valkey, environment, [lock])
        # The store ends last, so that the worker can hand its parts back.
        stack.callback(_stop, store)
        worker = Supervised("worker", [*_BDCA, "worker"], environment)
        descriptor = listener.fileno()
        api = Supervised("API", [*_BDCA, "api", f"--fd={descriptor}"], environment, [descriptor])
        stack.callback(_stop, worker, api)

        parts, url = (store, worker, api), local_url(listener)
        if _await_ready(parts, url, data_dir, must_stop):
            _welcome(url, settings)
        synced = time.monotonic()
        while not must_stop():
            for part in parts:
                part.keep_running()
            if time.monotonic() - synced >= _SYNC_EVERY_S:
                synced = time.monotonic()
                embedded_store.sync_to_disk(data_dir)
            time.sleep(_TICK_S)
    return 0


def _stop_condition(parent: int | None) -> Callable[[], bool]:
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda number, _: received.append(number))
    return lambda: bool(received) or parent not in (None, os.getppid())


def _await_ready(
    parts: tuple[Supervised, ...], url: str, data_dir: Path, must_stop: Callable[[], bool]
) -> bool:
    started = time.monotonic()
    explain_at = started + _USUAL_START_S
    while not must_stop():
        if _is_ready(url):
            return True
        for part in parts:
            part.keep_running()
            if part.early_deaths >= _FAILED_STARTS:
                log = data_dir / embedded_store.LOG if part.name == "store" else "the lines above"
                raise SystemExit(f"bdca: the {part.name} does not start; see {log}")
        if (now := time.monotonic()) > explain_at:
            explain_at += _EXPLAIN_EVERY_S
            print(
                f"Starting ({now - started:.0f} s). The first start compiles the solver, which "
                "can take a few minutes; jobs sent meanwhile are queued.",
                flush=True,
            )
        embedded_store.sync_to_disk(data_dir)
        time.sleep(_TICK_S)
    return False


def _is_ready(url: str) -> bool:
    try:
        with closing(HTTPConnection(urlsplit(url).netloc, timeout=1)) as connection:
            connection.request("GET", "/health/ready")
            return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False


def _welcome(url: str, settings: Settings) -> None:
    file = _EXAMPLE if _EXAMPLE.exists() else "YOUR_FILE.csv"
    key = " -H 'Authorization: Bearer YOUR_KEY'" if settings.api_keys else ""
    print(
        f"bdca is ready at {url} (Ctrl-C stops it). Try:\n\n"
        f"  curl{key} --data-binary @{file} '{url}/v1/jobs/clustering/upload?k=3&wait=30'\n",
        flush=True,
    )


def _stop(*parts: Supervised) -> None:
    for part in parts:
        part.ask_to_stop()
    for part in parts:
        part.stop(_GRACE_S)
