"""Lower and upper bounds on the variables of a DC problem."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats
from bdca_solver.dc.descent import HARMLESS_RISE
from bdca_solver.dc.problem import Problem
from bdca_solver.errors import InputError
from bdca_solver.results import Notice

Bounds = tuple[ArrayLike | None, ArrayLike | None]
"""`(low, high)`. Each is one number for all variables, one for each variable, or None."""


@dataclass(frozen=True, slots=True)
class Box:
    """The points x with low ≤ x ≤ high. Without limits it is the whole space."""

    limits: tuple[Floats, Floats] | None = None
    """`low` and `high`, each of shape (m,). They may be infinite."""

    def clip(self, x: Floats) -> Floats:
        """The point of the box that is nearest to x."""
        return x if self.limits is None else np.clip(x, *self.limits)

    def surrounds(self, x: Floats, distance: float) -> bool:
        """Whether x is at least this far from every face."""
        if self.limits is None:
            return True
        low, high = self.limits
        return bool((x - low >= distance).all() and (high - x >= distance).all())

    def usable_slope(self, x: Floats, slope: Floats) -> Floats:
        """The slope at x, with 0 for each variable that a bound keeps from going downhill."""
        if self.limits is None:
            return slope
        low, high = self.limits
        return np.where(np.where(slope > 0, x <= low, x >= high), 0.0, slope)


WHOLE_SPACE = Box()


def as_box(bounds: Bounds | None, start: Floats) -> Box:
    """Check the caller's bounds, and that `start` keeps them."""
    if bounds is None:
        return WHOLE_SPACE
    form = f"bounds must be (low, high), where each is None, a number, or {len(start)} numbers"
    try:
        low, high = _sides(bounds, start)
    except (TypeError, ValueError) as error:
        raise InputError(form) from error
    for fit, fault in (
        (low <= high, "the low bound must not exceed the high one"),
        ((low <= start) & (start <= high), "start must lie within the bounds"),
    ):
        if not fit.all():
            i = int(fit.argmin())
            raise InputError(
                f"{fault}, but variable {i} has the bounds {low[i]:g} to {high[i]:g} and starts "
                f"at {start[i]:g} ({form})"
            )
    if len(start) == 2 and _could_be_pairs(bounds, start) and high[0] != low[1]:
        raise InputError(
            f"bounds = {bounds} could be one (low, high) for each variable, as in SciPy. Give a "
            "tuple instead: ([low₀, low₁], [high₀, high₁])"
        )
    return Box((low, high))


def _sides(bounds: Iterable[Any], start: Floats) -> tuple[Floats, Floats]:
    """`low` and `high` in the shape of `start`, and infinite wherever they are None."""
    low, high = (
        np.array([default if x is None else x for x in np.broadcast_to(side, start.shape)], float)
        for side, default in zip(bounds, (-math.inf, math.inf), strict=True)
    )
    return low, high


def _could_be_pairs(bounds: object, start: Floats) -> bool:
    """Whether it is a list of tuples that `start` also keeps if each belongs to one variable."""
    if not isinstance(bounds, list) or any(type(p) is not tuple or len(p) != 2 for p in bounds):
        return False
    low, high = _sides(zip(*bounds, strict=True), start)
    return bool(((low <= start) & (start <= high)).all())


class ClippedSteps:
    """A `Problem` whose own DC step may leave the box, and is then brought back into it.

    Clipping gives the exact DC step over the box if g is a sum of functions of one variable each.
    For any other g it can raise φ. The step is then cut short where it leaves the box, which
    cannot raise φ, because the function that a DC step minimizes is convex.
    """

    def __init__(self, problem: Problem, box: Box) -> None:
        self._problem = problem
        self._box = box
        self._last_step_left = False

    def objective(self, x: Floats) -> float:
        return self._problem.objective(x)

    def dc_step(self, x: Floats) -> Floats:
        y = self._problem.dc_step(x)
        clipped = self._box.clip(y)
        outside = clipped != y
        self._last_step_left = bool(outside.any())
        if not self._last_step_left:
            return y
        value = self.objective(x)
        if self.objective(clipped) - value <= HARMLESS_RISE * (1 + abs(value)):
            return clipped
        share = ((clipped - x)[outside] / (y - x)[outside]).min()
        return self._box.clip(x + share * (y - x))

    def warnings(self) -> tuple[Notice, ...]:
        """For a run that came to rest at a point from which some direction still leads downhill."""
        detail = (
            "The last DC step left the bounds and was clipped, so the point may not be critical. "
            "Let `dc_step` minimize within the bounds, or use `bdca_plus` or `dca_plus`."
        )
        return (Notice("step_clipped", detail),) if self._last_step_left else ()
