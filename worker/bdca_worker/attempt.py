"""One part of one job, from its claim to its stored output."""

import asyncio
import logging
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from bdca_jobs.errors import BlobsUnavailable, Lost, NotFound, Unavailable
from bdca_jobs.logs import log_unexpected
from bdca_jobs.records import Failure
from bdca_jobs.settings import Settings
from bdca_jobs.store.claims import Claim, Claims
from bdca_jobs.store.connection import TIMEOUT_S
from bdca_solver.errors import CancelledError, DaskError, InfeasibleError, InputError
from bdca_tabular.documents import Bundle
from bdca_tabular.messages import Invalid, TooLarge
from bdca_worker.progress import ProgressBuffer
from bdca_worker.runners import RUNNERS
from bdca_worker.runners.interface import RunContext

logger = logging.getLogger(__name__)

_REPORT_EVERY_S = 0.1
_RETRY_EVERY_S = 0.25
_BLOB_PAUSE_S = 1
_WIND_DOWN_S, _GUEST_WIND_DOWN_S = 3, 60
"""A guest gets longer to stop, since ending the process would undo its host's work."""
_OVERRUN_FACTOR, _OVERRUN_S = 1.1, 30
_LONGEST_DETAIL = 500

Answer = TypeVar("Answer")


@dataclass(frozen=True, slots=True, kw_only=True)
class WorkerResources:
    """What a part needs from the process that it runs in."""

    settings: Settings
    claims: Claims
    long_parts: Executor
    """The threads for parts that are not small."""
    threads: Callable[[], int]
    stopping: Callable[[], bool]
    end_process: Callable[[], Awaitable[None]]


class Attempt:
    """The runner computes on a thread, while the event loop reports and renews the lease."""

    def __init__(self, claim: Claim, resources: WorkerResources, *, is_guest: bool) -> None:
        self._claim = claim
        self._is_guest = is_guest
        self._resources = resources
        self._claims = resources.claims
        self._progress = ProgressBuffer(
            resources.settings, with_x=claim.request.get("trace") == "full"
        )
        self._cancelled, self._abandoned = threading.Event(), threading.Event()
        self._computing: asyncio.Future[Bundle | Failure | None] | None = None
        if claim.cancelling:
            self._cancelled.set()

    async def run(self) -> None:
        work = asyncio.create_task(self._work())
        try:
            await self._supervise(work)
        finally:
            if not work.done():
                work.cancel()
                await self._wind_down()

    async def _supervise(self, work: asyncio.Task[None]) -> None:
        """Report to the store until the work is done, the claim is lost, or the worker stops."""
        allowed_s = _OVERRUN_FACTOR * self._resources.settings.max_time_limit_s + _OVERRUN_S
        deadline = time.monotonic() + allowed_s
        while True:
            await asyncio.wait([work], timeout=_REPORT_EVERY_S)
            if work.done():
                return work.result()
            if self._resources.stopping():
                # Should the store be away, the lease runs out instead.
                with suppress(Unavailable):
                    await self._claims.hand_back(self._claim)
                    logger.info("%s handed back", self._name)
                return None
            with suppress(Unavailable):
                if time.monotonic() > deadline and self._is_computing:
                    detail = f"a part of the job did not end within {allowed_s:.0f} s"
                    return await self._claims.fail(self._claim, Failure("timed_out", detail))
                if not await self._report():
                    if not self._is_computing:
                        # Its own outcome may have ended the claim, and is still to be logged.
                        await asyncio.wait([work], timeout=TIMEOUT_S)
                    return None

    async def _report(self) -> bool:
        """Whether the claim still holds."""
        report = self._progress.report()
        cancelling = await self._claims.report(self._claim, report)
        if cancelling is None:
            return False
        self._progress.mark_stored(report)
        if cancelling:
            self._cancelled.set()
        return True

    async def _work(self) -> None:
        started = time.perf_counter()
        try:
            if (inputs := await _retry(self._load)) is None:
                await _retry(partial(self._claims.hand_back, self._claim))
                return
            executor = None if self._claim.is_small else self._resources.long_parts
            compute = partial(copy_context().run, self._compute, *inputs)
            self._computing = asyncio.get_running_loop().run_in_executor(executor, compute)
            outcome = await asyncio.shield(self._computing)
            if outcome is None:
                # That ends a cancelled job, without a result.
                await _retry(partial(self._claims.hand_back, self._claim))
                return
            if isinstance(outcome, Bundle):
                report = self._progress.report(done=not self._cancelled.is_set())
                await _retry(partial(self._claims.finish, self._claim, report, outcome))
        except Lost as error:
            outcome = Failure(error.code, error.detail)
        except NotFound:
            # Redis has evicted the data. Or the job was deleted, and this failure changes nothing.
            outcome = Failure("internal_error", "the store no longer holds the job's data")
        except Exception as error:
            outcome = _explain(error)
        if isinstance(outcome, Failure):
            await _retry(partial(self._claims.fail, self._claim, outcome))
            logger.warning("%s failed: %s", self._name, outcome.code)
        else:
            logger.info("%s done in %.3f s", self._name, time.perf_counter() - started)

    async def _load(self) -> tuple[Bundle | None, dict[int, Bundle]] | None:
        """The job's data and its parts' outputs. None if they are left to another worker."""
        claim, load = self._claim, self._claims.load
        try:
            outputs = {part: await load(id) for part, id in claim.output_ids.items()}
            # The data comes last, because the cache always keeps what was used last.
            return await self._claims.load_data(claim), outputs
        except BlobsUnavailable as error:
            logger.warning("handing %s back: %s", self._name, error)
            await asyncio.sleep(_BLOB_PAUSE_S)
            return None

    def _compute(self, data: Bundle | None, outputs: dict[int, Bundle]) -> Bundle | Failure | None:
        """None if it was cancelled before it had anything to show."""
        claim = self._claim
        context = RunContext(
            request=claim.request,
            parts=claim.parts,
            data=data,
            settings=self._resources.settings,
            threads=self._resources.threads,
            cancelled=self._cancelled.is_set,
            abandoned=self._abandoned.is_set,
            callback=self._progress.add,
            advance=self._progress.advance,
        )
        try:
            runner = RUNNERS[claim.kind]
            if claim.part == claim.parts:
                return runner.combine(context, outputs)
            output = runner.run_part(context, claim.part)
            return runner.combine(context, {0: output}) if claim.parts == 1 else output
        except CancelledError:
            return None
        except DaskError as error:
            return Failure("dask_unavailable", str(error)[:_LONGEST_DETAIL])
        except Lost as error:
            return Failure(error.code, error.detail)
        except BlobsUnavailable as error:
            return Failure("internal_error", error.detail)
        except Unavailable as error:
            return Failure("source_unavailable", error.detail)
        except InfeasibleError as error:
            return Failure("infeasible", str(error))
        except (InputError, Invalid, TooLarge) as error:
            return Failure("invalid_problem", str(error)[:_LONGEST_DETAIL])
        except Exception as error:
            return _explain(error)

    async def _wind_down(self) -> None:
        """Stop a computation that nobody wants. A thread cannot be killed, but a process can."""
        self._abandoned.set()
        self._cancelled.set()
        if self._computing is not None:
            is_patient = self._is_guest and not self._resources.stopping()
            patience_s = _GUEST_WIND_DOWN_S if is_patient else _WIND_DOWN_S
            await asyncio.wait([self._computing], timeout=patience_s)
        if self._is_computing:
            logger.warning("%s does not stop; replacing its process", self._name)
            await self._resources.end_process()

    @property
    def _is_computing(self) -> bool:
        return self._computing is not None and not self._computing.done()

    @property
    def _name(self) -> str:
        claim = self._claim
        if claim.part == claim.parts:
            return f"{claim.kind} combining part"
        return f"{claim.kind} part {claim.part + 1} of {claim.parts}"


async def _retry(action: Callable[[], Awaitable[Answer]]) -> Answer:
    """Repeat a call for as long as the store is unavailable."""
    while True:
        with suppress(Unavailable):
            return await action()
        await asyncio.sleep(_RETRY_EVERY_S)


def _explain(error: Exception) -> Failure:
    if isinstance(error, MemoryError):
        return Failure("out_of_memory", "the worker ran out of memory; try fewer rows or clusters")
    log_unexpected(logger, error)
    return Failure("internal_error", "the worker met an unexpected error; its log has the details")
