"""BDCA's line search beyond the DC step, with the paper's self-adaptive trial step."""

from bdca_solver.arrays import Floats
from bdca_solver.dc.box import Box
from bdca_solver.dc.params import Params
from bdca_solver.dc.problem import Move, Problem
from bdca_solver.monitor import Monitor

SMALLEST_BOOST = 1e-6
"""The line search gives up when λ falls below this."""

LARGEST_BOOST = 1e100
"""Keeps γλ finite, so that backtracking from it ends."""


class LineSearch:
    """Remembers how the last boosts went, to choose the next trial step λ̄."""

    def __init__(self, problem: Problem, box: Box, params: Params, monitor: Monitor) -> None:
        self._problem = problem
        self._box = box
        self._params = params
        self._monitor = monitor
        self.restart()

    def restart(self) -> None:
        """Begin the schedule again: λ̄₀ = 0, so the next step is a plain DC step."""
        self._trial = 0.0
        self._last_trial_accepted = False

    def boost(self, y: Floats, objective: float, direction: Floats, length: float) -> Move | None:
        """The first of y + λ̄d, y + β₁λ̄d, … that lowers the objective enough, if any does."""
        params, trial = self._params, self._trial
        move = self._backtrack(y, objective, direction, length) if trial else None
        step_size = move.step_size if move else 0.0
        accepted = step_size == trial
        growth = params.gamma if accepted and self._last_trial_accepted else 1.0
        # Without the return to λ̄₁, one failed search would switch the boost off for good.
        self._trial = min(growth * step_size, LARGEST_BOOST) if move else params.lambda1
        self._last_trial_accepted = accepted
        return move

    def _backtrack(
        self, y: Floats, objective: float, direction: Floats, length: float
    ) -> Move | None:
        step_size = self._trial
        while True:
            x = self._box.clip(y + step_size * direction)
            value = self._problem.objective(x)
            distance = step_size * length
            # With ≤, a boost whose effect is lost in rounding would pass, and could overshoot.
            if value < objective - self._params.alpha * distance * distance:
                return Move(x, value, step_size)
            step_size *= self._params.beta1
            if step_size < SMALLEST_BOOST or self._monitor.must_stop():
                return None
