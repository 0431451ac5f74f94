"""The `Runner` for a Dask cluster. Tasks read the shards, so Dask replaces what a worker loses."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import cloudpickle
import numpy as np
from distributed import Client, Future

from bdca_solver.clustering.shards.dask_link import Link
from bdca_solver.clustering.shards.runner import Cancelled, Result
from bdca_solver.errors import DaskUnavailableError

_PACKAGES = ("bdca_solver",)
_PATIENCE_S = 30.0
_SMALL_AHEAD = 32
"""How many tasks with small results may wait for each thread of the cluster."""
_SMALL_AT_ONCE = 64
"""About how many small results the caller holds at most."""
_BATCH_BYTES = 1 << 27
"""A task costs Dask some milliseconds, so it takes kept items of up to this size together."""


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
        with suppress(OSError):  # A silent scheduler must not hide how the run has ended.
            client.close(timeout=1)


class _Kept(list[Future]):
    batches: list[list[int]] | None = None
    """The positions that each task of a pass takes, once all items are loaded."""


class DaskRunner:
    """Raises `DaskUnavailableError` if the scheduler is lost, and else `DaskError` for its faults.

    Args:
        packages: those whose source must be the same on every worker as here.
        patience_s: how long the scheduler may be silent, or have no worker.
    """

    def __init__(
        self, client: Client, packages: Sequence[str] = _PACKAGES, patience_s: float = _PATIENCE_S
    ) -> None:
        self._link = Link(client, packages, patience_s)
        self._threads = 0

    def map(
        self,
        function: Callable[[Any], Result],
        items: Sequence[Any],
        *,
        cancelled: Cancelled = None,
        small_results: bool = False,
    ) -> Iterator[Result]:
        link = self._link
        self._threads = self._threads or link.wait(link.meet_workers, cancelled)
        batches = [[at] for at in range(len(items))]
        if small_results and isinstance(items, _Kept):
            if items.batches is None and all(each.status == "finished" for each in items):
                items.batches = link.wait(partial(self._batch, items), cancelled)
            batches = items.batches or batches
        ahead = self._threads * (_SMALL_AHEAD if small_results else 2)
        at_once = _SMALL_AT_ONCE // max(map(len, batches), default=1) if small_results else 1

        pickled = cloudpickle.dumps(partial(_for_each, function))
        unsent, unfetched, waiting = iter(batches), iter(batches), deque[Future]()
        early: dict[int, Result] = {}
        try:
            for turn in range(len(items)):
                while turn not in early:
                    if 2 * len(waiting) <= ahead:
                        more = itertools.islice(unsent, ahead - len(waiting))
                        parts = [[items[at] for at in batch] for batch in more]
                        waiting += link.submit("bdca-pass", pickled, parts)
                    for results in link.wait(partial(self._fetch, waiting, at_once), cancelled):
                        waiting.popleft().release()
                        early.update(zip(next(unfetched), results, strict=True))
                yield early.pop(turn)
        finally:
            for future in waiting:
                future.release()

    @contextmanager
    def keep(self, load: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Sequence[Any]]:
        kept = _Kept(self._link.submit("bdca-shard", cloudpickle.dumps(load), items))
        try:
            yield kept
        finally:
            for future in kept:
                future.release()

    async def _fetch(self, waiting: deque[Future], at_once: int) -> list[Any]:
        """The first task's result, and those right after it that are ready by then."""
        await waiting[0]._state.wait()  # Unlike `gather`, this leaves the result where it is.
        others = itertools.islice(waiting, 1, at_once)
        ready = [waiting[0], *itertools.takewhile(lambda each: each.status == "finished", others)]
        return list(await self._link.client.gather(ready, asynchronous=True))

    async def _batch(self, kept: _Kept) -> list[list[int]]:
        """Sort each run of items by their workers, and cut it into equal parts for the threads."""
        link, keys = self._link, [future.key for future in kept]
        holders = await link.ask(link.client.scheduler.who_has(keys=keys))
        sizes = await link.ask(link.client.scheduler.nbytes(keys=keys, summary=False))
        batches: list[list[int]] = []
        for first in range(0, len(keys), _SMALL_AT_ONCE):
            run = range(first, min(first + _SMALL_AT_ONCE, len(keys)))
            places = np.array(sorted(run, key=lambda at: sorted(holders[keys[at]])))
            loads = np.array([max(sizes[keys[at]], 1) for at in places])
            count = self._threads * -(-loads.sum() // (self._threads * _BATCH_BYTES))
            parts = (loads.cumsum() - loads / 2) * count // loads.sum()
            batches += (sorted(places[parts == part].tolist()) for part in np.unique(parts))
        return sorted(batches)


def _for_each(function: Callable[[Any], Result], items: list[Any]) -> list[Result]:
    return [function(item) for item in items]
