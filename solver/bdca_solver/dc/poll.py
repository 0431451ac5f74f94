"""The direct search that tells a d-stationary point from one that is only critical."""

import numpy as np

from bdca_solver.arrays import Floats
from bdca_solver.dc.bases import Basis, positive_basis
from bdca_solver.dc.box import Box
from bdca_solver.dc.neighbours import Neighbours
from bdca_solver.dc.params import Params
from bdca_solver.dc.problem import FastPolling, Move, Problem
from bdca_solver.monitor import Monitor
from bdca_solver.results import Notice

ROUNDING = 1e-13
"""A gain below this share of the objective may be rounding error, and ties would then cycle."""

LONGEST_STEP = 1e100
"""Keeps η μ + τ finite, so that shrinking it ends."""

HARMLESS_SLOPE = 1e-2
"""Rounding may hide slopes up to this from a poll, without a warning."""


class DirectSearch:
    """Polls the directions of a positive basis, and remembers the step μ between searches."""

    def __init__(
        self,
        problem: Problem,
        box: Box,
        dimension: int,
        params: Params,
        monitor: Monitor,
        neighbours: Neighbours,
    ) -> None:
        self._problem = problem
        self._neighbours = neighbours
        self._own_poll = problem.poll_changes if isinstance(problem, FastPolling) else None
        self._box = box
        self._params = params
        self._monitor = monitor
        self._basis = positive_basis(params.basis, dimension)
        self._step_size = params.mu
        self._last_failure: tuple[Floats, float] | None = None

    def escape(self, y: Floats, objective: float) -> Move | None:
        """Poll with ever shorter steps, until one finds descent or is no longer than ε₂."""
        params = self._params
        eta, tau = params.poll_growth
        # A search that began below ε₂ could miss a descent in rounding and certify the point.
        self._step_size = min(max(eta * self._step_size + tau, params.eps2), LONGEST_STEP)
        while True:
            move = self.poll(y, objective, self._step_size)
            if move or self._step_size <= params.eps2 or self._monitor.must_stop():
                return move
            self._step_size *= params.beta2

    def poll(self, y: Floats, objective: float, step_size: float) -> Move | None:
        """The best of the points y + μv, if it is better than y."""
        basis = self._basis
        if not self._box.surrounds(y, step_size):
            # Near a face, only the directions ±eᵢ span all the directions that stay in the box.
            basis = positive_basis("d1", len(y))
        changes = self._changes(basis, y, objective, step_size)
        best = int(np.argmin(np.where(changes < 0, changes, 0.0)))
        if not changes[best] < -ROUNDING * abs(objective):
            self._last_failure = changes, objective
            return None
        x = self._box.clip(basis.move(y, best, step_size))
        # A problem's own poll rounds differently from its objective, so the objective decides.
        value = self._problem.objective(x)
        return Move(x, value, step_size) if value < objective else None

    def warnings(self) -> tuple[Notice, ...]:
        """A warning if rounding may have hidden a descent from the last poll."""
        if self._last_failure is None:
            return ()
        return precision_warnings(*self._last_failure, self._params.eps2)

    def _changes(self, basis: Basis, y: Floats, objective: float, step_size: float) -> Floats:
        """φ(y + μv) − φ(y) for each direction v of the basis."""
        if self._own_poll:
            return self._own_poll(y, basis, step_size)
        # All directions but the last of D2 and D3 shift y alike, and then change one coordinate.
        clip, count = self._box.clip, np.count_nonzero(basis.along)
        origin, axes = y + step_size * basis.shared[0], basis.axis[:count]
        values = origin[axes] + step_size * basis.along[:count]
        found = self._neighbours(clip(origin), axes, clip(values.reshape(-1, len(y))).ravel())
        changes = np.zeros(len(basis))
        changes[: len(found)] = found - objective
        if count < len(basis) and not self._monitor.must_stop():
            last = clip(basis.move(y, len(y), step_size))
            changes[-1] = self._problem.objective(last) - objective
        return changes


def precision_warnings(changes: Floats, objective: float, eps2: float) -> tuple[Notice, ...]:
    """A warning if φ is so large that all the `changes` of a poll at ε₂ are rounding error."""
    noise = ROUNDING * abs(objective)
    if noise <= HARMLESS_SLOPE * eps2 or np.abs(changes).max() > noise:
        return ()
    detail = (
        f"Beside an objective of {objective:.3g}, what a step of eps2 = {eps2:g} changes is lost "
        "in rounding, so the point may not be d-stationary. Take any constant out of the "
        "objective, or raise `params.eps2`."
    )
    return (Notice("precision", detail),)
