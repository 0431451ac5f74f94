"""A DC problem, φ = g − h: what the algorithms need of it, and two ways for users to state it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats
from bdca_solver.dc.bases import Basis
from bdca_solver.errors import InputError


@runtime_checkable
class Problem(Protocol):
    """A DC problem over flat float64 vectors. Neither side writes to a vector once it is passed."""

    def objective(self, x: Floats, /) -> float:
        """φ(x)."""

    def dc_step(self, x: Floats, /) -> Floats:
        """The y that minimizes g(y) − ⟨u, y⟩, for a subgradient u of h at x."""


@runtime_checkable
class FastPolling(Protocol):
    """A problem that can poll all directions for less than one evaluation each."""

    def poll_changes(self, x: Floats, basis: Basis, step_size: float, /) -> Floats:
        """φ(x + step_size · v) − φ(x) for each direction v of the basis, in its order."""


class Move(NamedTuple):
    """A better point that a line search or a poll found, and the λ or μ that led there."""

    x: Floats
    objective: float
    step_size: float


@dataclass(frozen=True, slots=True)
class StepProblem:
    """φ, and the DC step: from x to the y that minimizes g(y) − ⟨u, y⟩, where u ∈ ∂h(x)."""

    objective: Callable[[Floats], float]
    dc_step: Callable[[Floats], ArrayLike]


@dataclass(frozen=True, slots=True)
class SplitProblem:
    """φ = g − h, where g is smooth and strongly convex, and h is convex."""

    g: Callable[[Floats], float]
    gradient: Callable[[Floats], ArrayLike]
    """The gradient of g."""
    h: Callable[[Floats], float]
    subgradient: Callable[[Floats], ArrayLike]
    """Any one subgradient of h."""


@runtime_checkable
class Split(Protocol):
    """Any object with the functions of a `SplitProblem`."""

    def g(self, x: Floats, /) -> float: ...
    def gradient(self, x: Floats, /) -> ArrayLike: ...
    def h(self, x: Floats, /) -> float: ...
    def subgradient(self, x: Floats, /) -> ArrayLike: ...


def call_for_number(name: str, function: Callable[[Floats], float], x: Floats) -> float:
    """A user's function at x. Infinity passes, as it marks a point outside the domain."""
    # The argument is copied, so the function may work in place.
    returned = function(x.copy())
    if isinstance(returned, float) and not math.isnan(returned):
        return float(returned)
    return float(_without_nan(name, checked_numbers(name, returned, 1), x)[0])


def call_for_vector(name: str, function: Callable[[Floats], ArrayLike], x: Floats) -> Floats:
    """A user's function at x, which must give as many numbers as x has."""
    return _without_nan(name, checked_numbers(name, function(x.copy()), len(x)), x)


def checked_numbers(name: str, returned: ArrayLike, size: int) -> Floats:
    """A flat copy of what a user's function returned, so that it may reuse a buffer."""
    values = np.array(returned)
    if values.dtype.kind not in "iuf" or values.size != size:
        wanted = "one real number" if size == 1 else f"{size} real numbers"
        found = f"{type(returned).__name__} of shape {values.shape}"
        raise InputError(f"{name} must return {wanted}, not {found}")
    return values.astype(np.float64, copy=False).reshape(size)


def shown(x: Floats) -> str:
    """A point, short enough for a message."""
    return np.array2string(x, precision=6, threshold=6, separator=", ")


def _without_nan(name: str, values: Floats, x: Floats) -> Floats:
    if np.isnan(values).any():
        raise InputError(
            f"{name} returned NaN at x = {shown(x)}. If that point lies outside the problem's "
            "domain, give `bounds`, or let g or the objective return inf there, as they should "
            "where they overflow"
        )
    return values
