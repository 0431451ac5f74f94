"""`bdca serve`: the store, a worker and the API, kept running together."""

import json
import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlsplit

from bdca.server import embedded_store
from bdca.server.disk import Disk
from bdca.server.listener import local_url
from bdca.server.repair import ends_torn, repair
from bdca.server.supervised import Supervised
from bdca_jobs.settings import Settings

logger = logging.getLogger(__name__)

_TICK_S = 0.1
_SYNC_EVERY_S = 1
_GRACE_S = 5
_FAILED_STARTS = 3
_USUAL_START_S = 4
_EXPLAIN_EVERY_S = 15
_COMPILING = "The first start compiles the solver; jobs sent meanwhile are queued."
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
        disk = stack.enter_context(closing(Disk(data_dir, socket_path, settings.store_bytes)))
        disk.tend()
        if ends_torn(data_dir):
            repair(data_dir)
        store = Supervised("store", valkey, environment, [lock], partial(repair, data_dir))
        # The store ends last, so that the worker can hand its parts back.
        stack.callback(_stop, store)
        worker = Supervised("worker", [*_BDCA, "worker"], environment)
        descriptor = listener.fileno()
        flags = [f"--fd={descriptor}", f"--data-dir={data_dir}"]
        api = Supervised("API", [*_BDCA, "api", *flags], environment, [descriptor])
        stack.callback(_stop, worker, api)

        parts = (store, worker, api)
        start = _Start(parts, local_url(listener), data_dir, settings)
        synced = time.monotonic()
        while not must_stop():
            for part in parts:
                part.keep_running()
            disk.tend()
            start.follow()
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


class _Start:
    """Says what the service is waiting for, until it is ready for the first time."""

    def __init__(
        self, parts: tuple[Supervised, ...], url: str, data_dir: Path, settings: Settings
    ) -> None:
        self._parts, self._url, self._data_dir, self._settings = parts, url, data_dir, settings
        self._began = time.monotonic()
        self._explain_at = self._began + _USUAL_START_S
        self._is_over = self._has_said_full = False

    def follow(self) -> None:
        if self._is_over:
            return
        for part in self._parts:
            if part.early_deaths >= _FAILED_STARTS:
                log = self._data_dir / embedded_store.LOG
                where = log if part.name == "store" else "the lines above"
                raise SystemExit(f"bdca: the {part.name} does not start; see {where}")
        code, detail = _readiness(self._url)
        if code is None:
            self._is_over = True
            _welcome(self._url, self._settings)
        elif code in ("disk_full", "store_full"):
            if not self._has_said_full:
                self._has_said_full = True
                _say(f"bdca is listening at {self._url} but takes no new work: {detail}.")
        elif (now := time.monotonic()) > self._explain_at:
            self._explain_at = now + _EXPLAIN_EVERY_S
            reason = _COMPILING if code == "no_worker" else f"Not ready yet: {detail}."
            _say(f"Starting ({now - self._began:.0f} s). {reason}")


def _readiness(url: str) -> tuple[str | None, str]:
    """The code and the detail of what keeps the service from being ready. No code means ready."""
    try:
        with closing(HTTPConnection(urlsplit(url).netloc, timeout=1)) as connection:
            connection.request("GET", "/health/ready")
            answer = json.load(connection.getresponse())
    except (OSError, HTTPException, ValueError):
        return "no_answer", "the API does not answer"
    return answer.get("code"), answer.get("detail", "")


def _say(text: str) -> None:
    # Our output may be a file on the disk that is full.
    with suppress(OSError):
        print(text, flush=True)


def _welcome(url: str, settings: Settings) -> None:
    file = _EXAMPLE if _EXAMPLE.exists() else "YOUR_FILE.csv"
    key = " -H 'Authorization: Bearer YOUR_KEY'" if settings.api_keys else ""
    _say(
        f"bdca is ready at {url} (Ctrl-C stops it). Try:\n\n"
        f"  curl{key} --data-binary @{file} '{url}/v1/jobs/clustering/upload?k=3&wait=30'\n"
    )


def _stop(*parts: Supervised) -> None:
    for part in parts:
        part.ask_to_stop()
    for part in parts:
        part.stop(_GRACE_S)
