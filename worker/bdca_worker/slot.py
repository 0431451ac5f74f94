"""What runs in each of Celery's pool processes, and how they share the CPUs."""

import asyncio
import concurrent.futures
import ctypes
import logging
import mmap
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import uvloop

from bdca_jobs import logs
from bdca_jobs.errors import Unavailable
from bdca_jobs.records import new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_solver.cpus import available_cpus
from bdca_worker.attempt import Attempt, WorkerResources
from bdca_worker.broker import QueueContact

logger = logging.getLogger(__name__)

_PRESENCE_EVERY_S = 1
_PRESENCE_LASTS_S = 5
_CONTACT_CHECKS = 20
_CLAIM_RETRY_S = 0.25
_HAND_BACK_S = 3
_LARGE_PART_S = 0.5


def slot_count(settings: Settings) -> int:
    """How many parts a worker runs at once."""
    return settings.concurrency or max(1, available_cpus() // (settings.threads or 1))


class Cores:
    """Made before the worker forks, so that all its processes see the same memory."""

    def __init__(self, settings: Settings) -> None:
        self._fixed_threads = settings.threads
        self._cpus = available_cpus()
        # One byte for each slot, which only that slot's process writes: no lock to die holding.
        self._busy = mmap.mmap(-1, slot_count(settings))

    def mark(self, slot: int, *, busy: bool) -> None:
        self._busy[slot] = busy

    def is_busy(self, slot: int) -> bool:
        return bool(self._busy[slot])

    def threads(self) -> int:
        """An equal share for each running part: all the CPUs for a lone one."""
        return self._fixed_threads or max(1, self._cpus // max(1, sum(self._busy[:])))


@dataclass(frozen=True, slots=True, kw_only=True)
class Shared:
    """What a worker's slots inherit from it."""

    name: str
    """An id, `@` and the host, which `bdca worker --check` looks for."""
    settings: Settings
    cores: Cores
    cache_folder: Path
    queue_contact: QueueContact
    stopping: Callable[[], bool]


class Slot:
    """Runs one part at a time for Celery. Its event loop has a thread of its own."""

    def __init__(self, shared: Shared, index: int) -> None:
        self._shared = shared
        self._index = index
        self._interrupted = False
        self._extra_parts: set[asyncio.Task[None]] = set()
        self._loop = uvloop.new_event_loop()
        self._resources: concurrent.futures.Future[WorkerResources] = concurrent.futures.Future()
        # The process that had this slot before may have died at work.
        shared.cores.mark(index, busy=False)
        threading.Thread(
            target=self._loop.run_until_complete, args=[self._live()], daemon=True
        ).start()

    def run(self, job_id: str) -> None:
        """Claim and run the job's next part, if it has one."""
        started = time.monotonic()
        part = asyncio.run_coroutine_threadsafe(
            self._run(job_id, self._resources.result()), self._loop
        )
        self._shared.cores.mark(self._index, busy=True)
        try:
            with _logging_errors():
                part.result()
        except SystemExit:
            # A SIGTERM for this very process, as when a whole process group gets one.
            self._interrupted = True
            concurrent.futures.wait([part], timeout=_HAND_BACK_S)
            raise
        finally:
            self._shared.cores.mark(self._index, busy=False)
        if time.monotonic() - started > _LARGE_PART_S:
            _return_freed_memory()

    async def _live(self) -> None:
        shared = self._shared
        async with Store.open(shared.settings, "worker", shared.cache_folder) as store:
            self._resources.set_result(
                WorkerResources(
                    settings=shared.settings,
                    claims=store.claims,
                    threads=shared.cores.threads,
                    stopping=self._is_stopping,
                    start_part=self._start_part,
                )
            )
            while True:
                with _logging_errors(), suppress(Unavailable):
                    if await self._is_consuming() and not self._is_stopping():
                        await store.claims.show_presence(shared.name, _PRESENCE_LASTS_S)
                await asyncio.sleep(_PRESENCE_EVERY_S)

    async def _is_consuming(self) -> bool:
        """Whether jobs reach this worker, now or in a moment. A busy one does not ask for any."""
        shared = self._shared
        for _ in range(_CONTACT_CHECKS):
            if shared.queue_contact.is_recent or shared.cores.is_busy(self._index):
                return True
            await asyncio.sleep(_PRESENCE_EVERY_S / _CONTACT_CHECKS)
        return False

    async def _run(self, job_id: str, resources: WorkerResources) -> None:
        logs.job_id.set(job_id)
        token = new_id()
        # A claim that timed out may have been granted, so it is repeated with the same token.
        # If the worker stops first, the reaper sends the message again.
        while not self._is_stopping():
            try:
                claim = await resources.claims.claim(job_id, token)
            except Unavailable:
                await asyncio.sleep(_CLAIM_RETRY_S)
                continue
            if claim is not None:
                logs.request_id.set(claim.request_id)
                await Attempt(claim, resources).run()
            return

    def _start_part(self, job_id: str) -> None:
        extra = asyncio.create_task(self._run(job_id, self._resources.result()))
        self._extra_parts.add(extra)
        extra.add_done_callback(self._extra_parts.discard)

    def _is_stopping(self) -> bool:
        return self._interrupted or self._shared.stopping()


@contextmanager
def _logging_errors() -> Iterator[None]:
    """An error that ended the event loop would leave the slot idle for ever, and a `MemoryError`
    that reached Celery would end the whole worker. A part that is dropped loses its lease.
    """
    try:
        yield
    except Exception as error:
        logs.log_unexpected(logger, error)


def _return_freed_memory() -> None:
    """glibc keeps freed arrays of up to 32 MiB, which would add to the next job's peak."""
    if malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        malloc_trim(0)
