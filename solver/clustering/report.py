"""The best centres of a tuned run, and what the monitor hears of them."""

import math

from solver.arrays import Floats
from solver.monitor import Monitor
from solver.results import Step

_REPORTS = 50
"""A search that finds nothing better still reports this often, so that its progress shows."""


class Report:
    """Keeps the best centres offered, and records each as an iterate in the caller's units."""

    def __init__(self, monitor: Monitor, start: Floats, unit: float, mass: float) -> None:
        self.monitor = monitor
        self.centres = start
        self.sse = math.inf
        self.settled = False
        """Whether the best centres are the end of a descent."""
        self.planned_work = math.inf
        self._unit = unit
        self._mass = mass
        self._fraction = self._fraction_reported = 0.0

    def offer(self, step: Step, centres: Floats, sse: float, *, settled: bool = False) -> None:
        # The last pass of a descent may gain nothing, and still its end is what must be kept.
        if sse < self.sse * (1 - 1e-10 * self.settled) or (settled and not self.settled):
            self.centres, self.sse, self.settled = centres.copy(), min(sse, self.sse), settled
            self._record(step)

    def advance(self, work: float) -> None:
        self._fraction = min(work / self.planned_work, 1.0)
        due = self._fraction >= self._fraction_reported + 1 / _REPORTS
        if due and self.settled and not self.monitor.must_stop():
            self._record("search")

    def _record(self, step: Step) -> None:
        self._fraction_reported = self._fraction
        objective = self.sse / self._mass * self._unit * self._unit
        self.monitor.record(step, self.centres * self._unit, objective, fraction=self._fraction)
