"""A DC problem as data: a convex quadratic minus absolute values and maxima of affine terms."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from bdca_tabular.documents import Strict

MAX_DIMENSION = 100
MAX_TERMS = 1000
LARGEST = 1e30
"""With every number below this, and Q's eigenvalues above its inverse, φ cannot overflow."""
MAX_CONDITION = 1e10
"""Beyond this ratio of Q's eigenvalues, solving with it leaves fewer than six digits."""


def _refuse_huge(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"{value:g} could overflow the objective; keep within ±{LARGEST:g}")
    return value


Number = Annotated[float, AfterValidator(_refuse_huge)]
Vector = Annotated[list[Number], Field(min_length=1, max_length=MAX_DIMENSION, fail_fast=True)]


class AffineTerm(Strict):
    """a·x + b."""

    a: Vector
    b: Number = 0.0


class AbsoluteTerm(AffineTerm):
    """weight · |a·x + b|."""

    weight: Annotated[float, Field(ge=0), AfterValidator(_refuse_huge)] = 1.0
    """It must not be negative, because the part that is subtracted must be convex."""


Maximum = Annotated[list[AffineTerm], Field(min_length=1, max_length=MAX_TERMS, fail_fast=True)]


class ToyProblem(Strict):
    """φ(x) = ½ xᵀQx + cᵀx − Σ weight · |a·x + b| − Σ max(a·x + b)."""

    Q: Annotated[list[Vector], Field(min_length=1, max_length=MAX_DIMENSION, fail_fast=True)]
    """A symmetric, positive definite matrix, by rows. Its size is the problem's dimension."""
    c: Vector | None = None
    """Zero by default."""
    abs_terms: list[AbsoluteTerm] = Field(default=[], max_length=MAX_TERMS, fail_fast=True)
    """Weighted absolute values, each of which is subtracted."""
    max_terms: list[Maximum] = Field(default=[], max_length=MAX_TERMS, fail_fast=True)
    """Lists of affine terms. The maximum of each list is subtracted."""

    @property
    def dimension(self) -> int:
        return len(self.Q)

    @property
    def terms(self) -> int:
        return len(self.abs_terms) + sum(map(len, self.max_terms))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.terms > MAX_TERMS:
            raise ValueError(f"there are {self.terms} affine terms; the limit is {MAX_TERMS}")
        for name, vector in self._vectors():
            if len(vector) != self.dimension:
                raise ValueError(
                    f"{name} has length {len(vector)}, but it must be {self.dimension}, "
                    "the number of Q's rows"
                )
        _require_positive_definite(self.Q)
        return self

    def _vectors(self) -> Iterator[tuple[str, list[float]]]:
        for index, row in enumerate(self.Q):
            yield f"Q must be square: Q[{index}]", row
        if self.c is not None:
            yield "c", self.c
        for index, absolute in enumerate(self.abs_terms):
            yield f"abs_terms[{index}].a", absolute.a
        for index, maximum in enumerate(self.max_terms):
            for position, term in enumerate(maximum):
                yield f"max_terms[{index}][{position}].a", term.a


def _require_positive_definite(rows: list[list[float]]) -> None:
    q = np.array(rows)
    asymmetry = np.abs(q - q.T)
    # A matrix that was computed as AᵀA may differ from its transpose by rounding.
    if asymmetry.max() > 1e-12 * np.abs(q).max():
        i, j = divmod(int(asymmetry.argmax()), len(q))
        raise ValueError(
            f"Q must be symmetric, but Q[{i}][{j}] is {q[i, j]} and Q[{j}][{i}] is {q[j, i]}"
        )
    least, greatest = np.linalg.eigvalsh(q)[[0, -1]]
    if least <= 0:
        raise ValueError(f"Q must be positive definite, but it has the eigenvalue {least:.3g}")
    if least < max(greatest / MAX_CONDITION, 1 / LARGEST):
        raise ValueError(
            f"Q must be positive definite, but it is nearly singular: its eigenvalues run from "
            f"{least:.3g} to {greatest:.3g}. The least must be at least {1 / LARGEST:g}, and "
            f"{1 / MAX_CONDITION:g} times the greatest"
        )


PAPERS_EXAMPLE = ToyProblem(
    Q=[[2, 0], [0, 2]], c=[1, 1], abs_terms=[AbsoluteTerm(a=[1, 0]), AbsoluteTerm(a=[0, 1])]
)
"""x² + y² + x + y − |x| − |y|."""
