"""The toy's arithmetic, compiled, so that one run and a batch of runs get the same bits."""

from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.compiler import inlined, kernel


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
    first_terms: Indices
    """Maximum j has the terms from `first_terms[j]` to just before `first_terms[j + 1]`."""
    rho: float
    step_matrix: Floats
    """(Q + ρI)⁻¹."""


@kernel
def objectives(toy: ToyData, points: Floats, values: Floats) -> None:
    for row in range(len(points)):
        values[row] = objective(toy, points[row])


@kernel
def dc_steps(toy: ToyData, points: Floats, scratch: Floats, steps: Floats) -> None:
    for row in range(len(points)):
        dc_step(toy, points[row], scratch, steps[row])


@inlined
def objective(toy: ToyData, x: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += (0.5 * _row_times(toy.quadratic, i, x) + toy.linear[i]) * x[i]
    for maximum in range(len(toy.first_terms) - 1):
        total -= _largest_term(toy, maximum, x)[1]
    return total


@inlined
def dc_step(toy: ToyData, x: Floats, scratch: Floats, y: Floats) -> None:
    """Solve (Q + ρI) y = u − c + ρx, where u is the subgradient of the maxima at x."""
    for i in range(len(x)):
        scratch[i] = -toy.linear[i]
    for maximum in range(len(toy.first_terms) - 1):
        term = _largest_term(toy, maximum, x)[0]
        for i in range(len(x)):
            scratch[i] += toy.slopes[term, i]
    # This term is added last, so that a tiny x is not rounded away where u and c cancel.
    for i in range(len(x)):
        scratch[i] += toy.rho * x[i]
    for i in range(len(x)):
        y[i] = _row_times(toy.step_matrix, i, scratch)


@inlined
def _largest_term(toy: ToyData, maximum: int, x: Floats) -> tuple[int, float]:
    """The first of a maximum's largest terms, and its value."""
    largest, highest = toy.first_terms[maximum], -np.inf
    for term in range(toy.first_terms[maximum], toy.first_terms[maximum + 1]):
        value = _row_times(toy.slopes, term, x) + toy.offsets[term]
        if value > highest:
            largest, highest = term, value
    return largest, highest


@inlined
def _row_times(matrix: Floats, row: int, x: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += matrix[row, i] * x[i]
    return total
