"""The parameters of the published algorithms, and which algorithm reads which."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import Field

from bdca_jobs.specs.base import Algorithm
from bdca_tabular.documents import Strict

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Shrinking = Annotated[float, Field(gt=0, lt=1)]

# Even without polling, one poll at eps2 along the basis decides `d_stationary`.
_DESCENT = frozenset({"eps1", "eps2", "basis", "rho"})
_BOOST = frozenset({"alpha", "gamma", "lambda1", "beta1"})
_POLL = frozenset({"mu", "eta", "tau", "beta2"})
_READ_BY: dict[Algorithm, frozenset[str]] = {
    "auto": frozenset(),
    "dca": _DESCENT,
    "bdca": _DESCENT | _BOOST,
    "dca_plus": _DESCENT | _POLL,
    "bdca_plus": _DESCENT | _BOOST | _POLL,
}


class Params(Strict):
    """Parameters of the published algorithms. Those left out have the paper's values."""

    alpha: Positive | None = None
    """α: the decrease that a boost must achieve."""
    eps1: NonNegative | None = None
    """ε₁: a DC step this short ends the descent."""
    eps2: Positive | None = None
    """ε₂: the shortest poll step."""
    mu: Positive | None = None
    """μ̄: the first poll step."""
    eta: NonNegative | None = None
    """η: each poll starts at η·μ + τ."""
    tau: NonNegative | None = None
    """τ: see `eta`."""
    gamma: Annotated[float, Field(gt=1)] | None = None
    """γ: the growth of a boost's trial step."""
    lambda1: Positive | None = None
    """λ̄₁: a boost's first trial step."""
    beta1: Shrinking | None = None
    """β₁: the factor by which a boost backtracks."""
    beta2: Shrinking | None = None
    """β₂: the factor by which a poll shortens its step."""
    rho: Positive | None = None
    """ρ: the strong convexity added to both DC components."""
    basis: Literal["d1", "d2", "d3"] | None = None
    """The positive spanning set of a poll."""

    def refuse_ignored(self, algorithms: Collection[Algorithm]) -> None:
        """Raise a ValueError for a parameter that none of the algorithms reads."""
        for name in self.model_dump(exclude_none=True):
            readers = [algorithm for algorithm, names in _READ_BY.items() if name in names]
            if not set(readers) & set(algorithms):
                raise ValueError(
                    f"params.{name} would be ignored by {', '.join(algorithms)}; "
                    f"it is an option of {', '.join(readers)}"
                )
