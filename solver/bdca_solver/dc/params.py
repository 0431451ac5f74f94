"""The parameters of the published algorithms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

from bdca_solver.dc.bases import BasisName
from bdca_solver.errors import InputError


@dataclass(frozen=True, kw_only=True, slots=True)
class Params:
    """Algorithm 3's parameters under the paper's names, with the paper's values as defaults.

    `eps1`, `eps2` and `mu` are absolute lengths, so the defaults suit problems of unit scale.
    """

    alpha: float = 1e-4
    """α: a boost by λ along d must lower the objective by α λ² ‖d‖²."""
    eps1: float = 1e-8
    """ε₁: a point is critical once its DC step is no longer than this."""
    eps2: float = 1e-4
    """ε₂: a point is d-stationary once a poll with a step this short finds no descent."""
    mu: float = 10.0
    """μ̄: the poll's step before the first search."""
    eta: float | None = None
    """η: each search starts from η μ + τ, where μ is the last step. None means 1 / `beta2`."""
    tau: float | None = None
    """τ: see `eta`. None means `eps2`."""
    gamma: float = 2.0
    """γ: the trial boost grows by this factor after two that needed no backtracking."""
    lambda1: float = 10.0
    """λ̄₁: the first trial boost."""
    beta1: float = 0.25
    """β₁: the factor by which a boost backtracks."""
    beta2: float = 0.5
    """β₂: the factor by which the poll's step shrinks."""
    rho: float | None = None
    """ρ: ρ/2 ‖x‖² is added to both g and h. None leaves it to the problem."""
    basis: BasisName = "d1"
    """D: the positive basis whose directions are polled."""

    def __post_init__(self) -> None:
        for name in ("alpha", "eps2", "mu", "lambda1"):
            self._require(name, above=0)
        for name in ("beta1", "beta2"):
            self._require(name, above=0, below=1)
        self._require("gamma", above=1)
        self._require("eps1", above=0, or_equal=True)
        for name in ("eta", "tau"):
            if getattr(self, name) is not None:
                self._require(name, above=0, or_equal=True)
        if self.rho is not None:
            self._require("rho", above=0)
        if self.basis not in get_args(BasisName):
            raise InputError(f"basis must be one of {get_args(BasisName)}, not {self.basis!r}")

    @property
    def poll_growth(self) -> tuple[float, float]:
        """η and τ as they are in force."""
        return (
            1 / self.beta2 if self.eta is None else self.eta,
            self.eps2 if self.tau is None else self.tau,
        )

    def _require(
        self, name: str, *, above: float, below: float = math.inf, or_equal: bool = False
    ) -> None:
        value = getattr(self, name)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and (above < value < below or (or_equal and value == above))):
            interval = f"{'[' if or_equal else '('}{above}, {below})"
            raise InputError(f"{name} must be a number in {interval}, not {value!r}")


ParamsLike = Params | Mapping[str, Any] | None


def as_params(params: ParamsLike) -> Params:
    """From a `Params`, a mapping like a job's `params`, or None for the paper's values."""
    if isinstance(params, Params):
        return params
    if params is None or isinstance(params, Mapping):
        return Params(**(params or {}))
    raise TypeError(f"params must be a Params or a dict, not {type(params).__name__}")
