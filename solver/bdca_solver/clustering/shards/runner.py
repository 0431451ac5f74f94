"""Where a function is run over shards: the interface, and the runner for this process."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from numpy.typing import ArrayLike

from bdca_solver.cpus import available_cpus
from bdca_solver.errors import CancelledError

Result = TypeVar("Result")
Cancelled = Callable[[], bool] | None
Recipe = Callable[[], tuple[ArrayLike, ArrayLike | None]]
"""Loads a shard: dense points of shape (rows, d), perhaps without a row, and their weights."""

_POLL_S = 0.05


class Runner(Protocol):
    """Functions, items and results must be picklable, and a function may be called twice."""

    def map(
        self,
        function: Callable[[Any], Result],
        items: Sequence[Any],
        *,
        cancelled: Cancelled = None,
        small_results: bool = False,
    ) -> Iterator[Result]:
        """Yield `function(item)` for each item in order, or raise the first item's error.

        Only a few results wait to be taken, unless they are said to be small. `cancelled` is asked
        often, in the caller's thread, and True raises `CancelledError`. Closing the iterator drops
        the work that remains.
        """

    def keep(
        self, load: Callable[[Any], Any], items: Sequence[Any]
    ) -> AbstractContextManager[Sequence[Any]]:
        """Items that stand for `load(item)` in `map`. What is loaded has `nbytes`.

        It is kept between calls as far as there is room, loaded again if not, and freed at the end.
        """


@dataclass(frozen=True)
class Shards:
    """Points for `cluster`: the rows of all shards, one after the other."""

    recipes: Sequence[Recipe]
    runner: Runner


def result_of(future: Future[Result], check: Callable[[], None]) -> Result:
    """Wait for it, for as long as `check` raises nothing."""
    check()
    while not wait([future], _POLL_S).done:
        check()
    return future.result()


def heed(cancelled: Cancelled) -> None:
    if cancelled is not None and cancelled():
        raise CancelledError


@dataclass
class Slot:
    """A place for what `load` makes of an item."""

    load: Callable[[Any], Any]
    item: Any
    loaded: Any = None


class LocalRunner:
    """Streams items through threads. Each holds one at a time, beside what `memory` bytes keep."""

    def __init__(self, threads: int | Callable[[], int] | None = None, memory: int = 2**29) -> None:
        self._threads = threads or available_cpus()
        self._room = memory
        self._lock = threading.Lock()

    def map(
        self,
        function: Callable[[Any], Result],
        items: Sequence[Any],
        *,
        cancelled: Cancelled = None,
        small_results: bool = False,
    ) -> Iterator[Result]:
        threads = self._thread_count()
        ahead, check = threads * (8 if small_results else 1), partial(heed, cancelled)
        executor = ThreadPoolExecutor(threads, thread_name_prefix="bdca-shards")
        waiting: deque[Future[Result]] = deque()
        try:
            for item in items:
                waiting.append(executor.submit(self._apply, function, item))
                if len(waiting) > ahead:
                    yield result_of(waiting.popleft(), check)
            while waiting:
                yield result_of(waiting.popleft(), check)
        finally:
            executor.shutdown(cancel_futures=True)

    @contextmanager
    def keep(self, load: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Sequence[Any]]:
        slots = [Slot(load, item) for item in items]
        try:
            yield slots
        finally:
            with self._lock:
                for slot in slots:
                    if slot.loaded is not None:
                        self._room += slot.loaded.nbytes
                        slot.loaded = None

    def _thread_count(self) -> int:
        return self._threads() if callable(self._threads) else self._threads

    def _apply(self, function: Callable[[Any], Result], item: Any) -> Result:
        return function(self._loaded(item, item.item) if isinstance(item, Slot) else item)

    def _loaded(self, slot: Slot, item: Any) -> Any:
        if (loaded := slot.loaded) is None:
            loaded = slot.load(item)
            # Every pass reads all items in turn, so replacing a kept one could only lose.
            with self._lock:
                if slot.loaded is None and loaded.nbytes <= self._room:
                    self._room -= loaded.nbytes
                    slot.loaded = loaded
        return loaded
