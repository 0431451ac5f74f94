"""A Dask client that never waits for ever, and whose workers have our version of bdca.

Functions and items travel as pickles inside the tasks. The scheduler therefore imports only this
module, and a worker compares versions before it unpickles anything.
"""

import asyncio
import concurrent.futures
import pickle
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from functools import cache, partial
from typing import Any

import cloudpickle
from dask.delayed import Delayed
from distributed import Client, Future, KilledWorker, get_worker
from distributed.comm import CommClosedError

from bdca_solver.clustering.shards.dask_graphs import graph_of, holds
from bdca_solver.clustering.shards.runner import Cancelled, Result, heed, result_of
from bdca_solver.errors import DaskError, DaskUnavailableError

_HEARTBEAT_S = 1.0


class Link:
    def __init__(self, client: Client, packages: Sequence[str], patience_s: float) -> None:
        self.client = client
        self._address = client.scheduler.address if client.scheduler else "a closed client"
        self._patience_s = patience_s
        self._packages = tuple(packages)

    def submit(self, name: str, function: bytes, items: Sequence[Any]) -> list[Future]:
        """A task for each item, which calls that pickled function."""
        if not items:
            return []
        self._check_connection()
        # `Client.map` would make a large keyword argument one task, which all calls then share.
        run = partial(_run, function, self._packages, _own_version(self._packages))
        name = f"{name}-{uuid.uuid4().hex}"
        keys = [(name, at) for at in range(len(items))]
        if holds(Delayed, items[0]):
            graph = graph_of((key, run, item) for key, item in zip(keys, items, strict=True))
            return list(self.client.get(graph, keys, sync=False))
        sent = [item if holds(Future, item) else cloudpickle.dumps(item) for item in items]
        return list(self.client.map(run, sent, key=keys, pure=False))

    def wait(self, work: Callable[[], Awaitable[Result]], cancelled: Cancelled) -> Result:
        """Run it in the client's event loop, while the scheduler answers and has workers."""

        def check() -> None:
            heed(cancelled)
            self._check_connection()

        check()
        future = asyncio.run_coroutine_threadsafe(self._watch(work), self.client.loop.asyncio_loop)
        try:
            return result_of(future, check)
        finally:
            future.cancel()

    async def ask(self, question: Awaitable[Result]) -> Result:
        """The scheduler's answer."""
        try:
            async with asyncio.timeout(self._patience_s):
                return await question
        except OSError as error:
            raise self._lost() from error

    async def meet_workers(self) -> int:
        """Refuse those of another version, and count their threads."""
        client, packages = self.client, self._packages
        while not (threads := await self.ask(client.nthreads(asynchronous=True))):
            await asyncio.sleep(_HEARTBEAT_S / 10)
        found = await client.run(_version_finder(), packages, on_error="ignore", asynchronous=True)
        if others := sorted(name for name in found if found[name] != _own_version(packages)):
            raise _other_version(others)
        return int(sum(threads.values()))

    async def _watch(self, work: Callable[[], Awaitable[Result]]) -> Result:
        task, staffed = asyncio.ensure_future(work()), time.monotonic()
        try:
            while not (await asyncio.wait([task], timeout=_HEARTBEAT_S))[0]:
                if await self.ask(self.client.nthreads(asynchronous=True)):
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > self._patience_s:
                    raise DaskUnavailableError(
                        f"the Dask scheduler at {self._address} has no workers"
                    )
            return task.result()
        except (concurrent.futures.CancelledError, CommClosedError) as error:
            raise self._lost() from error
        except KilledWorker as error:
            raise DaskError(
                "Dask workers died again and again on one task, most likely for lack of memory"
            ) from error
        finally:
            task.cancel()

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise self._lost()

    def _lost(self) -> DaskUnavailableError:
        return DaskUnavailableError(f"the Dask scheduler at {self._address} was lost")


def _run(function: bytes, packages: tuple[str, ...], version: str, item: Any) -> Any:
    """A task. It checks the version too, because a worker may join at any time."""
    if _own_version(packages) != version:
        raise _other_version([get_worker().address])
    return pickle.loads(function)(pickle.loads(item) if isinstance(item, bytes) else item)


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
