"""A deployment in parts, and the faults that can hit it."""

import signal
import socket
import time
from contextlib import suppress

import numpy as np
import psutil
import redis

from bdca_jobs.store.scripts import PREFIX, QUEUE
from tests.api.calls import npy
from tests.faults.small_disk import fill
from tests.harness import START_S, eventually, free_port

_LEASE_S = 2
# Random faults may well hit one part three times, which is not what the cap is there for.
_SETTINGS = {"lease_s": _LEASE_S, "max_attempts": 20, "concurrency": 1, "threads": 1}
KEYS = ("first", "second", "third")
# So low that most data sets, outputs and results are blobs.
_MAX_INLINE_BYTES = 2000


class Saboteur:
    """The first API and the first worker are never killed, so that a leak would show in them."""

    def __init__(self, deployment, rng):
        self._deployment, self._rng = deployment, rng
        self._store = deployment.store()
        blobs = {"blob_url": deployment.blob_url, "max_inline_bytes": _MAX_INLINE_BYTES}
        keys = {"api_keys": ",".join(KEYS)}
        self.apis = [deployment.api(free_port(), **keys, **_SETTINGS, **blobs) for _ in range(2)]
        self.workers = [deployment.worker(**_SETTINGS, **blobs) for _ in range(2)]
        self._api, self._worker, self._redis = self.apis[1], self.workers[1], self.apis[0].redis

    def faults(self):
        """Each returns once what it hit is on its way back."""
        return [
            self.kill_child,
            self.kill_worker_while_it_writes,
            self.kill_api_during_an_upload,
            self.kill_api_and_worker_while_collecting,
            self.kill_store,
            self.kill_store_api_and_worker,
            self.stop_worker,
            self.freeze_worker,
            self.freeze_store,
            self.lose_messages,
            self.repeat_messages,
            self.take_blob_folder_away,
            *([self.fill_disk] if self._deployment.folder.is_mount() else []),
        ]

    def await_workers(self):
        eventually(lambda: all(worker.children() for worker in self.workers), START_S)

    def strike(self, fault):
        """At a random moment, and if it can be had, one at which both workers hold a part."""
        time.sleep(self._rng.uniform(0, 0.05))
        _await_briefly(lambda: self._redis.zcard(PREFIX + "leases") >= 2)
        fault()

    def kill_child(self):
        eventually(self._worker.children, START_S)[0].kill()

    def kill_worker_while_it_writes(self):
        """Or, if it writes no blob within a second, wherever it then is."""
        child = eventually(self._worker.children, START_S)[0]

        def is_writing():
            with suppress(psutil.Error, OSError):
                return any("/blobs/" in f.path and f.mode != "r" for f in child.open_files())

        _await_briefly(is_writing)
        self._worker.signal_all(signal.SIGKILL)
        self._restart(self._worker)

    def kill_api_during_an_upload(self):
        body, url = npy(np.ones((1 << 20, 1))), self._api.http.base_url
        headers = f"Host: a\r\nAuthorization: Bearer {KEYS[0]}\r\nContent-Length: {len(body)}"
        head = f"POST /v1/datasets HTTP/1.1\r\n{headers}\r\n\r\n".encode()
        # The API may still be starting after the last fault.
        with suppress(OSError), socket.create_connection((url.host, url.port), 30) as peer:
            peer.sendall(head + body[:-1])
            self._api.kill()
        self._restart(self._api)

    def kill_api_and_worker_while_collecting(self):
        """Any of the four processes may be the one that collects."""
        self._redis.delete(PREFIX + "collector")
        _await_briefly(lambda: self._redis.exists(PREFIX + "collector"))
        time.sleep(self._rng.uniform(0, _LEASE_S / 4))
        self._restart(self._api, self._worker)

    def kill_store(self):
        self._restart(self._store)

    def kill_store_api_and_worker(self):
        self._restart(self._store, self._api, self._worker)

    def stop_worker(self):
        self._worker.popen.terminate()
        self._worker.popen.wait(60)
        self._restart(self._worker)

    def freeze_worker(self):
        self._freeze(self._rng.choice(self.workers))

    def freeze_store(self):
        self._freeze(self._store)

    def lose_messages(self):
        self._redis.delete(QUEUE)

    def repeat_messages(self):
        for message in self._redis.lrange(QUEUE, 0, -1):
            self._redis.rpush(QUEUE, message)

    def take_blob_folder_away(self):
        """It is gone, or an empty mount point is left, in which nothing may be written."""
        folder = self._deployment.folder / "blobs"
        away = folder.rename(folder.with_name("away"))
        if self._rng.random() < 0.5:
            folder.mkdir()
        self._await_refusal("blobs_unavailable")
        away.rename(folder)

    def fill_disk(self):
        """Redis, the blobs and every TMPDIR share it."""

        def has_written():
            with suppress(redis.ResponseError):
                return self._redis.ping()

        filler = fill(self._deployment.folder)
        self._await_refusal("store_full", "disk_full")
        filler.unlink()
        eventually(has_written)

    def _await_refusal(self, *codes):
        """Wait until the API is not ready for one of these reasons, and then a little longer."""
        eventually(lambda: self.apis[0].http.get("/health/ready").json().get("code") in codes)
        time.sleep(self._rng.uniform(0.25, 1) * _LEASE_S)

    def _restart(self, *processes):
        for process in processes:
            process.kill()
        time.sleep(self._rng.uniform(0, 0.5))
        for process in processes:
            process.start()
        self._deployment.await_store()

    def _freeze(self, process):
        process.signal_all(signal.SIGSTOP)
        time.sleep(self._rng.uniform(1, 1.5) * _LEASE_S)
        process.signal_all(signal.SIGCONT)


def _await_briefly(condition):
    deadline = time.monotonic() + 1
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.001)
