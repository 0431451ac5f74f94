"""Keeping the disk of `bdca serve` fit to record a deletion, which is the way out of a full one.

Valkey appends every change to a file, deletions too. Only a rewrite makes that file shorter, and a
rewrite needs room for all the data once more.
"""

import logging
import os
import random
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from bdca_jobs.blobs.folder import spare_bytes
from bdca_tabular.limits import MIB

logger = logging.getLogger(__name__)

_LARGEST_RESERVE = 64 * MIB
# The reserve is given up in steps this small, since whatever filled the disk may take each of them.
_STEP = 64 * 1024
# New work may fill this share of `maxmemory`; see room.lua.
_ADMITTED_SHARE = 0.75
_ROOMY_EVERY_S = 1
_PAUSE_AFTER_REWRITE_S = {"ok": 1, "err": 30}


class Disk:
    """Lowers the store's memory limit to what the disk can bear, and holds a file in reserve."""

    def __init__(self, data_dir: Path, socket_path: Path, max_bytes: int) -> None:
        self._data_dir = data_dir
        self._reserve = _Reserve(data_dir / "reserve")
        self._max_bytes = max_bytes
        self._store = Redis(
            unix_socket_path=str(socket_path), socket_timeout=1, retry=Retry(NoBackoff(), 0)
        )
        self._tended_at = self._rewritten_at = -float("inf")
        self._is_full = False

    def close(self) -> None:
        self._store.close()

    def tend(self) -> None:
        """Call this often, and once before the store starts."""
        with suppress(OSError, RedisError):
            total, _, free = shutil.disk_usage(self._data_dir)
            spare = spare_bytes(total)
            is_tight = free < spare + 2 * self._max_bytes
            if total and (is_tight or time.monotonic() - self._tended_at > _ROOMY_EVERY_S):
                self._tended_at = time.monotonic()
                self._tend(free, spare, is_tight)

    def _tend(self, free: int, spare: int, is_tight: bool) -> None:
        info = self._info()
        if info.get("aof_last_write_status") == "err":
            free, is_tight = 0, True  # A quota does not show in the free space.
        if info.get("aof_rewrites"):
            self._exit_at_failed_write(is_tight)
        owed = min(spare, _LARGEST_RESERVE) - self._reserve.size()
        usable = free - owed - spare
        data = info.get("used_memory_dataset", 0)
        waste = info.get("aof_current_size", 0) - data
        # New data takes its size twice: in the file, and in the next rewrite of it.
        room = min(usable, (usable + waste - data) // 2)
        # New work is stopped before the reserve is given up, or it would take that too.
        if info:
            self._limit_memory(info, room)
        self._report(room, free)

        needed = _STEP + info.get("aof_buffer_length", 0)
        for_rewrite = needed + data + _STEP
        is_wasteful = waste > max(spare / 2, (usable - data) / 8)
        if is_wasteful and free + self._reserve.size() > for_rewrite and self._may_rewrite(info):
            self._exit_at_failed_write(True)
            self._reserve.give_up(for_rewrite - free)
            self._rewritten_at = time.monotonic()
            self._store.bgrewriteaof()
        elif free < needed:
            self._reserve.give_up(needed - free)
        elif owed > 0 and not info.get("aof_rewrite_in_progress"):
            self._reserve.add(min(owed, free - 4 * needed))

    def _info(self) -> dict[str, Any]:
        """Empty while the store is away or loading."""
        with suppress(RedisError):
            info: Any = self._store.info("memory", "persistence")
            return {} if info["loading"] else info
        return {}

    def _limit_memory(self, info: dict[str, Any], room: int) -> None:
        used = info["used_memory"] - info["mem_not_counted_for_evict"]
        # Without room the limit still lies above what is used, so accepted jobs do not feel it.
        limit = min(self._max_bytes, int(max(used + room, 0.8 * used) / _ADMITTED_SHARE))
        if limit != info["maxmemory"]:
            self._store.config_set("maxmemory", limit)

    def _exit_at_failed_write(self, must_exit: bool) -> None:
        """Valkey opens the file that follows a rewrite without O_APPEND. If it went on after a
        write that fell short, it would leave a hole there, and could not load the file again.
        Under `always` it exits instead, and its restart opens the file properly.
        """
        self._store.config_set("appendfsync", "always" if must_exit else "no")

    def _may_rewrite(self, info: dict[str, Any]) -> bool:
        if not info or info["aof_rewrite_in_progress"]:
            return False
        pause_s = _PAUSE_AFTER_REWRITE_S[info["aof_last_bgrewrite_status"]]
        return time.monotonic() - self._rewritten_at > pause_s

    def _report(self, room: int, free: int) -> None:
        # The two marks lie apart, so that a disk at the edge does not flood the log.
        if room < MIB and not self._is_full:
            self._is_full = True
            logger.error(
                "the disk of %s is full: the %d MiB that are left are kept for the store's own "
                "needs. Delete jobs, data sets or other files",
                self._data_dir,
                free // MIB,
            )
        elif room > 2 * MIB and self._is_full:
            self._is_full = False
            logger.info("the disk of %s has room again", self._data_dir)


class _Reserve:
    """A file that only holds space."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def size(self) -> int:
        return self._path.stat().st_size if self._path.exists() else 0

    def give_up(self, size_bytes: int) -> None:
        if size_bytes > 0:
            os.truncate(self._path, max(0, self.size() - size_bytes))

    def add(self, size_bytes: int) -> None:
        """Grow by at most a few MiB, so that the supervisor is never held up."""
        if size_bytes > 0:
            before = self.size()
            try:
                with self._path.open("ab") as file:
                    # Zeros would take no space on a disk that compresses.
                    file.write(random.randbytes(min(size_bytes, 4 * MIB)))
            except OSError:
                os.truncate(self._path, before)
