"""The DC step of a problem that is given as g and h, solved numerically."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats
from bdca_solver.dc.box import Box
from bdca_solver.dc.problem import Split, call_for_number, call_for_vector, shown
from bdca_solver.errors import InputError
from bdca_solver.monitor import Monitor
from bdca_solver.results import Notice

UNSOLVED = 1e-4
"""A subproblem that keeps this share of its gradient has not been solved."""

FARTHEST = 1e120
"""The search for a minimum that does not exist is turned back here, before it overflows."""

GRADIENT_SHARE = 1e-7
"""A run of L-BFGS ends when the gradient has shrunk to this share of its first size."""

REFINING_REACH = 1e-6
"""The first run of L-BFGS misses the minimum by about this share of its size."""

LEAST_CHECKED_STEP = 1e-3
"""Over a step shorter than this share of x, rounding could make a tangent seem to be wrong."""

TANGENT_SLACK = 1e-6
"""By this share of the values compared, a function may lie below its tangent."""


class NumericalSteps:
    """A `Problem` that minimizes g(y) − ⟨u, y⟩ + ρ/2 ‖y − x‖² over a box, with SciPy."""

    def __init__(self, split: Split, box: Box, rho: float, monitor: Monitor) -> None:
        self._split = split
        self._box = box
        self._rho = rho
        self._monitor = monitor
        self._left_domain = False
        """Whether the DC step under way has tried a point at which g is infinite."""
        self.mismatches: dict[str, Notice] = {}
        """A warning for each of g and h that was seen to lie below one of its tangents."""

    def objective(self, x: Floats) -> float:
        g = call_for_number("g", self._split.g, x)
        # The paper's convention: outside g's domain φ is infinite, whatever h is.
        return g if g == math.inf else g - call_for_number("h", self._split.h, x)

    def dc_step(self, x: Floats) -> Floats:
        split, rho = self._split, self._rho
        self._left_domain = False
        u = call_for_vector("subgradient", split.subgradient, x)

        def slope(y: Floats) -> Floats:
            return call_for_vector("gradient", split.gradient, y) - u + rho * (y - x)

        def value(y: Floats, g: float, slope_at_y: Floats) -> float:
            return g + float((rho / 2 * (y - x) - u) @ (y - x))

        rough = self._descend(value, slope, x, reach=1 + _size(x))
        slope_at_rough = slope(rough)

        # Near the minimum g's values differ only by rounding, while the trapezoid rule over its
        # gradient keeps all of its digits.
        def change(y: Floats, g: float, slope_at_y: Floats) -> float:
            return float((slope_at_rough + slope_at_y) @ (y - rough)) / 2

        y = self._descend(change, slope, rough, reach=REFINING_REACH * (1 + _size(rough)))
        tolerance = UNSOLVED * (1 + _size(u) + _size(slope(x)))
        if _size(self._remaining_slope(y, slope(y))) > tolerance and not self._monitor.must_stop():
            raise self._unsolved(x)
        if _size(y - x) > LEAST_CHECKED_STEP * (1 + _size(x)):
            self._check_tangents("g", split.g, "gradient", split.gradient, x, y)
            self._check_tangents("h", split.h, "subgradient", split.subgradient, x, y)
        return y

    def _remaining_slope(self, y: Floats, slope: Floats) -> Floats:
        """The projected gradient, which is 0 at a minimum over the box."""
        if self._box.limits is None:
            return slope
        low, high = self._box.limits
        return np.clip(slope, y - high, y - low)

    def _unsolved(self, x: Floats) -> InputError:
        if self._left_domain:
            return InputError(
                f"the DC step from x = {shown(x)} ran into the edge of the domain, beyond which g "
                "is infinite, and found no minimum inside. If the minimum lies on that edge, state "
                "the domain with `bounds=(low, high)`"
            )
        return InputError(
            f"g(y) − ⟨u, y⟩ has no minimum that could be found from x = {shown(x)}. Either the "
            "problem is unbounded below, or g is not smooth and strongly convex (`params.rho` "
            "adds convexity), or `gradient` is not its gradient"
        )

    def _check_tangents(
        self,
        name: str,
        function: Callable[[Floats], float],
        slope_name: str,
        slope: Callable[[Floats], ArrayLike],
        x: Floats,
        y: Floats,
    ) -> None:
        """A convex function's rise from x to y lies between those of its tangents at the two."""
        at_x, at_y = (call_for_number(name, function, end) for end in (x, y))
        least, most = (call_for_vector(slope_name, slope, end) @ (y - x) for end in (x, y))
        slack = TANGENT_SLACK * (abs(at_x) + abs(at_y) + abs(least) + abs(most))
        if not least - slack <= at_y - at_x <= most + slack:
            detail = (
                f"Between x = {shown(x)} and {shown(y)}, {name} lies below a tangent. Either it "
                f"is not convex, or `{slope_name}` is not its {slope_name}."
            )
            self.mismatches.setdefault(name, Notice("not_convex", detail))

    def _descend(
        self,
        value: Callable[[Floats, float, Floats], float],
        slope: Callable[[Floats], Floats],
        origin: Floats,
        reach: float,
    ) -> Floats:
        """Minimize value(y, g(y), slope(y)) by L-BFGS, whose first step is `reach` long."""
        slope_at_origin = slope(origin)
        steepness = _size(self._box.usable_slope(origin, slope_at_origin))
        if not 0 < steepness < math.inf:
            return origin

        g_at_origin = call_for_number("g", self._split.g, origin)
        at_origin = value(origin, g_at_origin, slope_at_origin) / reach / steepness

        limits = self._box.limits
        offset_limits = [(side - origin) / reach for side in limits or ()]

        def point(offset: Floats) -> Floats:
            y = origin + reach * offset
            # An offset on its bound must give the bound itself, whatever the rounding.
            for side, offset_limit in zip(limits or (), offset_limits, strict=True):
                y = np.where(offset == offset_limit, side, y)
            return self._box.clip(y)

        def scaled(offset: Floats) -> tuple[float, Floats]:
            y = point(offset)
            g = call_for_number("g", self._split.g, y) if _size(y) < FARTHEST else math.inf
            if g == math.inf:
                self._left_domain |= _size(y) < FARTHEST
                # SciPy gives up at an infinite value, but steps back from a high one.
                return at_origin + _size(offset), np.sign(offset)
            slope_at_y = slope(y)
            return value(y, g, slope_at_y) / reach / steepness, slope_at_y / steepness

        def stop_if_told(offset: Floats) -> None:
            if self._monitor.must_stop():
                raise StopIteration

        optimize, blas = _scipy()
        # L-BFGS shares tiny products between threads: 30 times slower when a core is busy.
        with blas.limit(limits=1):
            offset: Floats = optimize.minimize(
                scaled,
                np.zeros_like(origin),
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(*offset_limits) if limits else None,
                callback=stop_if_told,
                options={"ftol": 0, "gtol": GRADIENT_SHARE},
            ).x
        return point(offset)


@cache
def _scipy() -> tuple[Any, Any]:
    """SciPy's optimizers, which take longer to import than most runs take, and their BLAS.

    Where NumPy brings a BLAS of its own, the user's functions keep that one's threads.
    """
    from scipy import optimize
    from threadpoolctl import ThreadpoolController

    loaded = ThreadpoolController().select(user_api="blas")
    paths = [library["filepath"] for library in loaded.info()]
    return optimize, loaded.select(filepath=[path for path in paths if "numpy" not in path])


def _size(vector: Floats) -> float:
    return float(np.abs(vector).max())
