"""φ(x) = ½ xᵀQx + cᵀx − Σ max(a·x + b), given as data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats
from bdca_solver.toy import kernels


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
        self.data = kernels.ToyData(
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
        kernels.objectives(self.data, points, values)
        return values

    def targets(self, points: Floats) -> Floats:
        """The target of the DC steps from each row of `points`."""
        return _dc_steps(self._undamped, points)


def _dc_steps(toy: kernels.ToyData, points: Floats) -> Floats:
    steps = np.empty_like(points)
    kernels.dc_steps(toy, points, np.empty(points.shape[1]), steps)
    return steps
