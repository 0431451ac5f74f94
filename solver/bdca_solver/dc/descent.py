"""The DC step and the test ‖d‖ ≤ ε₁, made to hold up in floating point."""

import math

from bdca_solver.arrays import Floats
from bdca_solver.dc.params import Params
from bdca_solver.dc.problem import Problem
from bdca_solver.results import Notice

PATIENCE = 100
"""A descent has stalled after this many steps in a row that neither lower φ nor get shorter."""

HARMLESS_RISE = 1e-10
"""An exact DC step never raises φ. A rise up to this share of 1 + |φ| counts as rounding error."""

SCALE_MARGIN = 100
"""A problem's scale should lie between this multiple of ε₂ and this multiple of μ̄."""


class Descent:
    """Takes DC steps, and knows when they lead no further."""

    def __init__(self, problem: Problem, params: Params) -> None:
        self._problem = problem
        self._params = params
        self._refused_rise = 0.0
        self._stalled = False
        self._lowest = self._shortest = math.inf
        self._idle_steps = 0

    def step(self, x: Floats, objective: float) -> tuple[Floats, float]:
        """The DC step from x, and an objective for it that is no higher than x's.

        Steps near ε₁ gain less than φ's rounding error. Refusing those that seem to rise would
        cost accuracy, so they are taken, and the lower of the two values stands for both points.
        """
        y = self._problem.dc_step(x)
        value = self._problem.objective(y)
        if value <= objective:
            return y, value
        if value - objective <= HARMLESS_RISE * (1 + abs(objective)):
            return y, objective
        self._refused_rise = value - objective
        return x, objective

    def makes_progress(self, length: float, objective: float) -> bool:
        """Whether a step of this length is longer than ε₁, and more than rounding noise."""
        if objective < self._lowest or length < self._shortest:
            self._lowest, self._shortest = objective, min(length, self._shortest)
            self._idle_steps = 0
        else:
            self._idle_steps += 1
        if length > self._params.eps1 and self._idle_steps < PATIENCE:
            return True
        self._stalled = length > self._params.eps1
        self._lowest = self._shortest = math.inf
        return False

    def warnings(self, scale: float) -> tuple[Notice, ...]:
        """Warnings about the end point, for a problem whose typical length is `scale`."""
        notices = scale_warnings(self._params, scale, stalled=self._stalled)
        if self._refused_rise == math.inf:
            detail = (
                "A DC step crossed the edge of the domain, where the objective is infinite, and "
                "was not taken, so the point may not be critical. State the domain with `bounds`."
            )
            notices += (Notice("dc_step_rose", detail),)
        elif self._refused_rise:
            detail = (
                f"A DC step raised the objective by {self._refused_rise:.3g} and was not taken, "
                "so the point may not be critical. Either the step does not belong to this "
                "objective, or the objective loses its digits to rounding at this scale."
            )
            notices += (Notice("dc_step_rose", detail),)
        return notices


def scale_warnings(params: Params, scale: float, *, stalled: bool = False) -> tuple[Notice, ...]:
    """A warning if the parameters that are absolute lengths do not suit this typical length."""
    unfit = scale > SCALE_MARGIN * params.mu or 0 < scale < SCALE_MARGIN * params.eps2
    if not (unfit or stalled):
        return ()
    cause = "do not suit" if unfit else "ask for more than rounding allows on"
    detail = (
        f"eps1 = {params.eps1:g}, eps2 = {params.eps2:g} and mu = {params.mu:g} are absolute "
        f"lengths, and {cause} values of scale {scale:.3g}. Set them in `params`, or bring the "
        "data to unit scale, as the transform `standardize` does."
    )
    return (Notice("scale", detail),)
