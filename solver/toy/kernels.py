"""The toy's arithmetic, compiled, so that one run and a batch of runs get the same bits."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., object])

# Calls, and counting references to arrays, would cost more than a small problem's arithmetic.
_OPTIONS = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call, which is much quicker to do."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class ToyData(NamedTuple):
    """A problem in m dimensions with p affine terms."""

    quadratic: Floats
    """Q, shape (m, m)."""
    linear: Floats
    """c, shape (m,)."""
    slopes: Floats
    """Each term's a, shape (p, m)."""
    offsets: Floats
    """Each term's b, shape (p,)."""
    bounds: NDArray[np.uint64]
    """Maximum j is over the terms from `bounds[j]` up to `bounds[j + 1]`."""
    rho: float
    step_matrix: Floats
    """(Q + ρI)⁻¹."""
    inverse: Floats
    """Q⁻¹."""


@kernel
def objective(toy: ToyData, x: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += (0.5 * _row_times(toy.quadratic, i, x) + toy.linear[i]) * x[i]
    for maximum in range(len(toy.bounds) - 1):
        total -= _largest_term(toy, maximum, x)[1]
    return total


@kernel
def dc_step(toy: ToyData, x: Floats, scratch: Floats, y: Floats) -> None:
    """Solve (Q + ρI) y = u − c + ρx."""
    _pull(toy, x, scratch)
    for i in range(len(x)):
        scratch[i] += toy.rho * x[i]
    for i in range(len(x)):
        y[i] = _row_times(toy.step_matrix, i, scratch)


@kernel
def objectives(toy: ToyData, points: Floats, values: Floats) -> None:
    for row in range(len(points)):
        values[row] = objective(toy, points[row])


@kernel
def targets(toy: ToyData, points: Floats, scratch: Floats, found: Floats) -> None:
    """Solve Q y = u − c for each point."""
    for row in range(len(points)):
        _pull(toy, points[row], scratch)
        for i in range(len(scratch)):
            found[row, i] = _row_times(toy.inverse, i, scratch)


@inner_kernel
def _pull(toy: ToyData, x: Floats, pull: Floats) -> None:
    """u − c, where u is the subgradient of the maxima at x."""
    for i in range(len(x)):
        pull[i] = -toy.linear[i]
    for maximum in range(len(toy.bounds) - 1):
        term = _largest_term(toy, maximum, x)[0]
        for i in range(len(x)):
            pull[i] += toy.slopes[term, i]


@inner_kernel
def _largest_term(toy: ToyData, maximum: int, x: Floats) -> tuple[int, float]:
    """The first of a maximum's largest terms, and its value."""
    largest, highest = toy.bounds[maximum], -np.inf
    for term in range(toy.bounds[maximum], toy.bounds[maximum + 1]):
        value = _row_times(toy.slopes, term, x) + toy.offsets[term]
        if value > highest:
            largest, highest = term, value
    return largest, highest


@inner_kernel
def _row_times(matrix: Floats, row: int, x: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += matrix[row, i] * x[i]
    return total
