"""The incumbent: the best centres that a run of `auto` has found so far."""

import math

import numpy as np

from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.units import Units
from bdca_solver.monitor import Monitor
from bdca_solver.results import Step

GAIN = 1e-10
"""A local minimum counts as lower than another only by this share, which is beyond rounding."""

_REPORTS, _LEAST_SILENCE = 50, 10_000_000
"""A search that finds nothing better still reports its progress: at most `_REPORTS` times, and with
at least the work `_LEAST_SILENCE` between two reports."""
_UNCHANGED = Units()


class Incumbent:
    """Keeps the best centres offered, and records each as an iterate in the caller's units."""

    def __init__(
        self,
        monitor: Monitor,
        units: Units = _UNCHANGED,
        mass: float = 1.0,
        *,
        silent: bool = False,
    ) -> None:
        self.monitor = monitor
        self.centres: Centres = np.empty(0)
        self.sse = math.inf
        self.settled = False
        """Whether the best centres are the end of a descent."""
        self.planned_work = math.inf
        self.earlier_work = 0.0
        """The part of the planned work that was done before the search under way began."""
        self.span = 0.0, 1.0
        """The shares of the whole run at which the search under way begins and ends."""
        self._recorded_sse = math.inf
        self._units = units
        self._mass = mass
        self._silent = silent
        self._fraction = self._fraction_reported = 0.0

    def fall_back_on(self, start: Centres) -> None:
        """Have centres to answer with, should the run stop before it has evaluated any."""
        if self.sse == math.inf:
            self.centres = start

    def offer(self, step: Step, centres: Centres, sse: float) -> None:
        """Keep centres from the middle of a descent, if they are the best so far."""
        if sse < (self.sse * (1 - GAIN) if self.settled else self.sse):
            self.centres, self.sse, self.settled = centres.copy(), sse, False
            self._record(step)

    def offer_minimum(self, step: Step, centres: Centres, sse: float) -> None:
        """Keep a local minimum, unless the best centres are a local minimum that is as low."""
        if not self.settled or sse < self.sse * (1 - GAIN):
            self.centres, self.sse, self.settled = centres, sse, True
            self._record(step)

    def advance(self, work: float) -> None:
        begin, end = self.span
        done = min((self.earlier_work + work) / self.planned_work, 0.99)
        self._fraction = max(self._fraction, begin + done * (end - begin))
        silence = self._fraction - self._fraction_reported
        due = silence >= max(1 / _REPORTS, (end - begin) * _LEAST_SILENCE / self.planned_work)
        if due and self.settled and not self.monitor.must_stop():
            self._record("search")

    def _record(self, step: Step) -> None:
        self._fraction_reported = self._fraction
        if not self._silent:
            centres, length = self._units.outward(self.centres), self._units.length
            # A local minimum can lie just above an iterate before it, but the trace never rises.
            self._recorded_sse = min(self._recorded_sse, self.sse)
            objective = self._recorded_sse / self._mass * length * length
            self.monitor.record(step, centres, objective, fraction=self._fraction)
