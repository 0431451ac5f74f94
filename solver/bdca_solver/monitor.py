"""When a run must end: its time limit, its iteration limit, and cancellation by the caller."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bdca_solver.arrays import Floats, Sparse
from bdca_solver.errors import InputError
from bdca_solver.results import Progress, Step, StopReason

Callback = Callable[[Progress], bool | None]
"""Receives each iterate; returning True stops the run."""

_MOST_ITERATIONS = 1_000_000
"""Damped DC steps can be so short that, without a default limit, a run would never end."""


class Clock:
    """Stands still while its thread waits for a kernel, so that compiling uses up no time limit."""

    def __init__(self) -> None:
        # Other threads read this, so both values change at once.
        self._lost_s_and_stop = 0.0, math.inf

    def now(self) -> float:
        lost_s, stop = self._lost_s_and_stop
        return min(time.perf_counter(), stop) - lost_s

    @contextmanager
    def paused(self) -> Iterator[None]:
        lost_s, stop = self._lost_s_and_stop[0], time.perf_counter()
        self._lost_s_and_stop = lost_s, stop
        try:
            yield
        finally:
            self._lost_s_and_stop = lost_s + time.perf_counter() - stop, math.inf


_of_thread = threading.local()


def thread_clock() -> Clock:
    clock: Clock = vars(_of_thread).setdefault("clock", Clock())
    return clock


class Monitor:
    """Counts a run's iterates, passes them to the callback, and knows when to stop."""

    def __init__(
        self,
        time_limit_s: float | None = None,
        max_iterations: int | None = None,
        callback: Callback | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> None:
        """Unlike `callback`, `cancelled` is also called during long stages between iterates."""
        if time_limit_s is not None and not time_limit_s > 0:
            raise InputError(f"time_limit_s must be positive, not {time_limit_s}")
        if max_iterations is not None and (max_iterations < 1 or max_iterations % 1):
            raise InputError(f"max_iterations must be a whole number from 1, not {max_iterations}")
        self.iterations = 0
        self.poll_moves = 0
        self.time_limit_s = math.inf if time_limit_s is None else time_limit_s
        self.iterate_shape: tuple[int, ...] | None = None
        """If set, iterates are given this shape before the callback sees them."""
        self.closing_s = 0.0
        """The part of the time limit that is reserved for putting the result together."""
        self.max_iterations = max_iterations or _MOST_ITERATIONS
        self._callback = callback
        self._cancelled = cancelled
        self._interruption: StopReason | None = None
        self._clock = thread_clock()
        self._started = self._clock.now()

    @property
    def seconds(self) -> float:
        return self._clock.now() - self._started

    @property
    def seconds_left(self) -> float:
        return self.time_limit_s - self.closing_s - self.seconds

    @property
    def stop_reason(self) -> StopReason:
        """Why `must_stop` returned True, or `converged` if it never has."""
        return self._interruption or "converged"

    def record(
        self,
        step: Step,
        x: Floats | Sparse,
        objective: float,
        step_size: float | None = None,
        fraction: float | None = None,
    ) -> None:
        """Count one iterate and show it to the callback. The start is iteration 0."""
        self.iterations += step != "start"
        self.poll_moves += step == "poll"
        if self._callback is None:
            return
        if isinstance(x, np.ndarray):
            x = x.reshape(self.iterate_shape or x.shape)
            x.setflags(write=False)
        progress = Progress(self.iterations, step, objective, step_size, self.seconds, fraction, x)
        if self._callback(progress):
            self._interruption = "cancelled"

    def must_stop(self, ahead_s: float = 0.0) -> bool:
        """Whether to give up the work that remains. Once true, it stays true.

        `ahead_s` is how long the next step will take, if it cannot be interrupted.
        """
        if self._interruption is None:
            if self._cancelled is not None and self._cancelled():
                self._interruption = "cancelled"
            elif self.seconds_left <= ahead_s:
                self._interruption = "time_limit"
            elif self.iterations >= self.max_iterations:
                self._interruption = "iteration_limit"
        return self._interruption is not None
