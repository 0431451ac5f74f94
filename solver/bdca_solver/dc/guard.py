"""Turns what can go wrong with a user's problem into an error that says so."""

import math

import numpy as np

from bdca_solver.arrays import Floats
from bdca_solver.dc.box import Box
from bdca_solver.dc.problem import Problem, call_for_number, call_for_vector, shown
from bdca_solver.errors import InputError
from bdca_solver.monitor import Monitor

DIVERGED = 1e100
"""A DC step to a point this large is on its way to infinity, and its square still fits a float."""

FIRST_PROBE = 16
"""From this DC step on, the run is tested for endless descent each time its steps have doubled."""

LEAPS = 26
"""The test leaps ahead this often, each time twice as far: in all, billions of DC steps' way."""

SETTLING_STEPS = 8
"""DC steps after each leap, which lead back to the floor of a curved or narrow valley."""


class Guarded:
    """A `Problem` that raises `InputError` on NaN, on a wrong shape, and on endless descent."""

    def __init__(self, problem: Problem, box: Box, monitor: Monitor) -> None:
        self._problem = problem
        self._box = box
        self._monitor = monitor
        self._steps = 0
        self._milestone: Floats | None = None

    def objective(self, x: Floats) -> float:
        value = call_for_number("objective", self._problem.objective, x)
        if value == -math.inf:
            raise _unbounded(f"the objective is -inf at x = {shown(x)}, unless it overflowed")
        return value

    def dc_step(self, x: Floats) -> Floats:
        y = self._step(x)
        self._steps += 1
        if self._steps >= FIRST_PROBE and self._steps.bit_count() == 1:
            if self._milestone is not None:
                self._probe(self._milestone, y)
            self._milestone = y
        return y

    def _step(self, x: Floats) -> Floats:
        y = call_for_vector("dc_step", self._problem.dc_step, x)
        if np.abs(self._box.clip(y)).max() > DIVERGED:
            raise _unbounded(f"the iterates diverge, to x = {shown(y)}")
        return y

    def _probe(self, behind: Floats, x: Floats) -> None:
        """Raise if φ keeps falling when the way from `behind` to x is continued in long leaps.

        Down a constant slope the iterates move at a constant pace, and would never overflow.
        """
        value = self.objective(x)
        least_gain = (self.objective(behind) - value) / 2
        for _ in range(LEAPS):
            behind, x = x, self._box.clip(x + 2 * (x - behind))
            if self._monitor.must_stop() or self.objective(x) == math.inf:
                return
            for _ in range(SETTLING_STEPS):
                x = self._box.clip(self._step(x))
            previous, value = value, self.objective(x)
            if not previous - value > least_gain > 0:
                return
        raise _unbounded(f"the objective is {value:.6g} at x = {shown(x)}, and still falls")


def _unbounded(evidence: str) -> InputError:
    return InputError(f"the problem appears to be unbounded below: {evidence}")
