"""φ(x) = ½ xᵀQx + cᵀx − Σ max(a·x + b), given as data.

Its arithmetic is compiled, so that one run and a batch of runs get the same bits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats, Indices
from bdca_solver.compiler import inlined, kernel


class Affine(NamedTuple):
    """The term a·x + b."""

    a: Sequence[float]
    b: float


def absolute_value(term: Affine, weight: float) -> list[Affine]:
    """weight · |term| as a maximum. A tie goes to the first term, so the subgradient at 0 is +1."""
    return [
        Affine([factor * slope for slope in term.a], factor * term.b)
        for factor in (weight, -weight)
    ]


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


class Toy:
    """Split into g = ½ xᵀQx + cᵀx + ρ/2 ‖x‖² and h = Σ max(a·x + b) + ρ/2 ‖x‖².

    By default ρ is half of Q's least eigenvalue. That is the paper's split of its example, and
    with it a DC step closes at least two thirds of the distance to its target, for every Q. The
    target is the point that DC steps approach while the same terms stay largest.
    """

    def __init__(
        self,
        quadratic: ArrayLike,
        linear: ArrayLike,
        maxima: Sequence[Sequence[Affine]],
        rho: float | None = None,
    ) -> None:
        """`quadratic` is Q, which must be symmetric and positive definite, and `linear` is c."""
        q, c = np.array(quadratic, dtype=np.float64), np.array(linear, dtype=np.float64)
        self.dimension = len(c)
        least_curvature = float(np.linalg.eigvalsh(q)[0])
        rho = least_curvature / 2 if rho is None else rho
        self.distance_per_step = rho / least_curvature
        """A DC step ends at most this many times its own length away from its target."""
        terms = [term for maximum in maxima for term in maximum]
        self.data = ToyData(
            quadratic=q,
            linear=c,
            slopes=np.array([term.a for term in terms], dtype=np.float64).reshape(-1, len(c)),
            offsets=np.array([term.b for term in terms], dtype=np.float64),
            first_terms=np.cumsum([0, *map(len, maxima)], dtype=np.int32),
            rho=float(rho),
            step_matrix=np.ascontiguousarray(np.linalg.inv(q + rho * np.eye(len(c)))),
        )
        inverse = np.ascontiguousarray(np.linalg.inv(q))
        self._undamped = self.data._replace(rho=0.0, step_matrix=inverse)
        steepest = sum(np.abs([term.a for term in maximum]).max(axis=0) for maximum in maxima)
        self.scale = float((np.abs(inverse) @ (np.abs(c) + steepest)).max())
        """No critical point has a coordinate larger than this."""

    def objective(self, x: Floats) -> float:
        return float(self.objectives(x[None])[0])

    def dc_step(self, x: Floats) -> Floats:
        return _dc_steps(self.data, x[None]).ravel()

    def objectives(self, points: Floats) -> Floats:
        """φ at each row of `points`, shape (n, dimension)."""
        values = np.empty(len(points))
        _write_objectives(self.data, points, values)
        return values

    def targets(self, points: Floats) -> Floats:
        """The target of the DC steps from each row of `points`."""
        return _dc_steps(self._undamped, points)


def _dc_steps(toy: ToyData, points: Floats) -> Floats:
    steps = np.empty_like(points)
    _write_dc_steps(toy, points, np.empty(points.shape[1]), steps)
    return steps


@kernel
def _write_objectives(toy: ToyData, points: Floats, values: Floats) -> None:
    for row in range(len(points)):
        values[row] = objective(toy, points[row])


@kernel
def _write_dc_steps(toy: ToyData, points: Floats, scratch: Floats, steps: Floats) -> None:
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
