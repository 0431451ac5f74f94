"""The paper's three positive bases, in memory that is linear in the dimension."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bdca_solver.arrays import Floats, Indices

BasisName = Literal["d1", "d2", "d3"]


@dataclass(frozen=True, slots=True)
class Basis:
    """Direction r is `along[r] * e[axis[r]] + shared[r] * ones`."""

    name: BasisName
    axis: Indices
    along: Floats
    shared: Floats

    def __len__(self) -> int:
        return len(self.axis)

    def move(self, x: Floats, direction: int, step_size: float) -> Floats:
        """A new point: `x` plus `step_size` times that direction."""
        moved: Floats = x + step_size * self.shared[direction]
        moved[self.axis[direction]] += step_size * self.along[direction]
        return moved


def positive_basis(name: BasisName, dimension: int) -> Basis:
    """D1 is e₁ … eₘ, −e₁ … −eₘ; D2 is e₁ … eₘ, −Σeᵢ; D3 is the regular simplex.

    In D2 and D3 the first m directions share one `along` and one `shared`, and the last
    direction is a multiple of ones.
    """
    axes = np.arange(dimension, dtype=np.int32)
    if name == "d1":
        signs = np.repeat([1.0, -1.0], dimension)
        return Basis(name, np.tile(axes, 2), signs, np.zeros(2 * dimension))
    if name == "d2":
        along, shared, last = 1.0, 0.0, -1.0
    else:
        # The one choice, up to sign, of unit vectors of this form that sum to zero.
        along, last = math.sqrt(1 + 1 / dimension), -1 / math.sqrt(dimension)
        shared = -(along + last) / dimension
    return Basis(
        name,
        np.append(axes, np.int32(0)),
        np.append(np.full(dimension, along), 0.0),
        np.append(np.full(dimension, shared), last),
    )
