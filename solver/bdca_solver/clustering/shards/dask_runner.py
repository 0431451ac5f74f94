"""The `Runner` for a Dask cluster. Tasks read the shards, so Dask can replace what a worker loses.

Functions and items travel as pickles inside the tasks. The scheduler therefore imports only this
module, and a worker compares versions before it unpickles anything.
"""

import asyncio
import concurrent.futures
import itertools
import pickle
import time
import uuid
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import cloudpickle
from dask.delayed import Delayed, delayed
from distributed import Client, Future, KilledWorker, get_worker
from distributed.comm import CommClosedError

from bdca_solver.clustering.shards.runner import Cancelled, Result, heed, result_of
from bdca_solver.errors import DaskError, DaskUnavailableError

_PACKAGES = ("bdca_solver",)
_PATIENCE_S = 30.0
_HEARTBEAT_S = 1.0
_SMALL_AHEAD, _SMALL_AT_ONCE = 64, 32
"""How many small results may wait for each thread of the cluster, and be fetched together."""


@contextmanager
def connect(
    address: str, packages: Sequence[str] = _PACKAGES, patience_s: float = _PATIENCE_S
) -> Iterator["DaskRunner"]:
    """A runner with a client of its own, whose end frees all that it holds on the cluster."""
    try:
        client = Client(address, timeout=patience_s, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DaskUnavailableError(f"no Dask scheduler answers at {address}") from error
    try:
        yield DaskRunner(client, packages, patience_s)
    finally:
        client.close(timeout=_HEARTBEAT_S)


class DaskRunner:
    """Raises `DaskUnavailableError` if the scheduler is lost, and else `DaskError` for its faults.

    Args:
        packages: those whose source must be the same on every worker as here.
        patience_s: how long the scheduler may be silent, or have no worker.
    """

    def __init__(
        self, client: Client, packages: Sequence[str] = _PACKAGES, patience_s: float = _PATIENCE_S
    ) -> None:
        self._client = client
        self._address = client.scheduler.address if client.scheduler else "a closed client"
        self._patience_s = patience_s
        self._version = tuple(packages), _own_version(tuple(packages))
        self._threads = 0

    def map(
        self,
        function: Callable[[Any], Result],
        items: Sequence[Any],
        *,
        cancelled: Cancelled = None,
        small_results: bool = False,
    ) -> Iterator[Result]:
        self._threads = self._threads or self._await(self._meet_workers, cancelled)
        ahead = self._threads * (_SMALL_AHEAD if small_results else 2)
        at_once, pickled = _SMALL_AT_ONCE if small_results else 1, cloudpickle.dumps(function)
        remaining, waiting = iter(items), deque[Future]()
        try:
            while True:
                if 2 * len(waiting) <= ahead:
                    more = list(itertools.islice(remaining, ahead - len(waiting)))
                    waiting += self._submit("bdca-pass", pickled, more)
                if not waiting:
                    return
                for result in self._await(partial(self._fetch, waiting, at_once), cancelled):
                    waiting.popleft().release()
                    yield result
        finally:
            for future in waiting:
                future.release()

    @contextmanager
    def keep(self, load: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Sequence[Any]]:
        futures = self._submit("bdca-shard", cloudpickle.dumps(load), items)
        try:
            yield futures
        finally:
            for future in futures:
                future.release()

    def _submit(self, name: str, function: bytes, items: Sequence[Any]) -> list[Future]:
        if not items:
            return []
        self._check_connection()
        if _is_lazy(items[0]):
            items = self._client.compute([delayed(item) for item in items])
        sent = [item if isinstance(item, Future) else cloudpickle.dumps(item) for item in items]
        name = f"{name}-{uuid.uuid4().hex}"
        keys = [(name, at) for at in range(len(sent))]
        # `map` would make a large keyword argument a task of that name, which all calls share.
        return list(self._client.map(partial(_run, function, self._version), sent, key=keys))

    async def _fetch(self, waiting: deque[Future], at_once: int) -> list[Any]:
        """The first result, and those right after it that are ready by then."""
        await waiting[0]._state.wait()
        others = itertools.islice(waiting, 1, at_once)
        ready = [waiting[0], *itertools.takewhile(lambda each: each.status == "finished", others)]
        try:
            return list(await self._client.gather(ready, asynchronous=True))
        except (concurrent.futures.CancelledError, CommClosedError) as error:
            raise self._lost() from error

    async def _meet_workers(self) -> int:
        """Refuse those of another version, and count their threads."""
        client, (packages, expected) = self._client, self._version
        try:
            while not (threads := await client.nthreads(asynchronous=True)):
                await asyncio.sleep(_HEARTBEAT_S / 10)
            found = await client.run(
                _version_finder(), packages, on_error="ignore", asynchronous=True
            )
        except OSError as error:
            raise self._lost() from error
        if others := sorted(worker for worker, version in found.items() if version != expected):
            raise _other_version(others)
        return int(sum(threads.values()))

    def _await(self, work: Callable[[], Awaitable[Result]], cancelled: Cancelled) -> Result:
        """Run it in the client's event loop. The client's own calls could wait for ever."""

        def check() -> None:
            heed(cancelled)
            self._check_connection()

        check()
        future = asyncio.run_coroutine_threadsafe(self._watch(work), self._client.loop.asyncio_loop)
        try:
            return result_of(future, check)
        except KilledWorker as error:
            raise DaskError(
                "Dask workers died again and again on one shard, most likely for lack of memory"
            ) from error
        finally:
            future.cancel()

    async def _watch(self, work: Callable[[], Awaitable[Result]]) -> Result:
        """Wait for as long as the scheduler answers and has workers."""
        task, staffed = asyncio.ensure_future(work()), time.monotonic()
        try:
            while not (await asyncio.wait([task], timeout=_HEARTBEAT_S))[0]:
                try:
                    async with asyncio.timeout(self._patience_s):
                        if await self._client.nthreads(asynchronous=True):
                            staffed = time.monotonic()
                except OSError as error:
                    raise self._lost() from error
                if time.monotonic() - staffed > self._patience_s:
                    raise DaskUnavailableError(
                        f"the Dask scheduler at {self._address} has no workers"
                    )
            return task.result()
        finally:
            task.cancel()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> DaskUnavailableError:
        return DaskUnavailableError(f"the Dask scheduler at {self._address} was lost")


def _run(function: bytes, version: tuple[tuple[str, ...], str], item: Any) -> Any:
    """A task. It checks the version too, because a worker may join at any time."""
    packages, expected = version
    if _own_version(packages) != expected:
        raise _other_version([get_worker().address])
    return pickle.loads(function)(pickle.loads(item) if isinstance(item, bytes) else item)


def _is_lazy(item: Any) -> bool:
    """Whether it is a part of a Dask collection, or a tuple with one in it."""
    return isinstance(item, Delayed) or (type(item) is tuple and any(map(_is_lazy, item)))


def _other_version(workers: Sequence[str]) -> DaskError:
    return DaskError(
        f"these Dask workers have another version of bdca, or none: {', '.join(workers)}"
    )


def _version_finder() -> Callable[[Sequence[str]], str]:
    """A nested function is pickled whole, so it also runs on a worker that lacks this module."""

    def find(packages: Sequence[str]) -> str:
        import hashlib
        from importlib.util import find_spec
        from pathlib import Path

        digest = hashlib.sha256()
        for spec in map(find_spec, packages):
            for path in (
                sorted(Path(spec.origin).parent.rglob("*.py")) if spec and spec.origin else ()
            ):
                digest.update(path.read_bytes())
        return digest.hexdigest()

    return find


_own_version = cache(_version_finder())
