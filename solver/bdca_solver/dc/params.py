"""The parameters of the published algorithms, with their ranges and the stages that read them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, NamedTuple, get_args

from bdca_solver.dc.bases import BasisName
from bdca_solver.errors import InputError
from bdca_solver.options import SWITCHES


class Interval(NamedTuple):
    low: float = 0
    high: float = math.inf
    includes_low: bool = False

    def require(self, name: str, value: Any) -> None:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        is_low = is_number and self.includes_low and value == self.low
        if not (is_low or (is_number and self.low < value < self.high)):
            interval = f"{'[' if self.includes_low else '('}{self.low}, {self.high})"
            raise InputError(f"{name} must be a number in {interval}, not {value!r}")


class Rule(NamedTuple):
    """What there is to know of a parameter. The service builds its schema from this too."""

    stage: Literal["any", "boost", "poll"]
    interval: Interval | None
    description: str

    def is_read_by(self, algorithm: str) -> bool:
        boosts, polls = SWITCHES[algorithm]
        return {"any": True, "boost": boosts, "poll": polls}[self.stage]


_POSITIVE, _NOT_NEGATIVE, _SHRINKING = Interval(), Interval(includes_low=True), Interval(high=1)

RULES = {
    "alpha": Rule("boost", _POSITIVE, "α: a boost by λ along d must gain α λ² ‖d‖²."),
    "eps1": Rule("any", _NOT_NEGATIVE, "ε₁: a DC step this short ends the descent."),
    # Even without polling, one poll at `eps2` along the basis decides `d_stationary`.
    "eps2": Rule("any", _POSITIVE, "ε₂: the shortest poll step."),
    "mu": Rule("poll", _POSITIVE, "μ̄: the poll's step before the first search."),
    "eta": Rule("poll", _NOT_NEGATIVE, "η: each poll starts at η·μ + τ. By default, 1 / β₂."),
    "tau": Rule("poll", _NOT_NEGATIVE, "τ: see `eta`. By default, ε₂."),
    "gamma": Rule("boost", Interval(low=1), "γ: the growth of a boost's trial step."),
    "lambda1": Rule("boost", _POSITIVE, "λ̄₁: a boost's first trial step."),
    "beta1": Rule("boost", _SHRINKING, "β₁: the factor by which a boost backtracks."),
    "beta2": Rule("poll", _SHRINKING, "β₂: the factor by which a poll shortens its step."),
    "rho": Rule("any", _POSITIVE, "ρ: ρ/2 ‖x‖² is added to g and h. By default, the problem's."),
    "basis": Rule("any", None, "D: the positive basis whose directions are polled."),
}


@dataclass(frozen=True, kw_only=True, slots=True)
class Params:
    """Algorithm 3's parameters under the paper's names, with the paper's values as defaults.

    `RULES` says what each one means. `eps1`, `eps2` and `mu` are absolute lengths, so the defaults
    suit problems of unit scale.
    """

    # A pickle holds the values in this order.
    alpha: float = 1e-4
    eps1: float = 1e-8
    eps2: float = 1e-4
    mu: float = 10.0
    eta: float | None = None
    tau: float | None = None
    gamma: float = 2.0
    lambda1: float = 10.0
    beta1: float = 0.25
    beta2: float = 0.5
    rho: float | None = None
    basis: BasisName = "d1"

    def __post_init__(self) -> None:
        for each in fields(self):
            value, interval = getattr(self, each.name), RULES[each.name].interval
            if interval and not (value is None and each.default is None):
                interval.require(each.name, value)
        if self.basis not in get_args(BasisName):
            raise InputError(f"basis must be one of {get_args(BasisName)}, not {self.basis!r}")

    @property
    def poll_growth(self) -> tuple[float, float]:
        """η and τ as they are in force."""
        return (
            1 / self.beta2 if self.eta is None else self.eta,
            self.eps2 if self.tau is None else self.tau,
        )


ParamsLike = Params | Mapping[str, Any] | None


def as_params(params: ParamsLike) -> Params:
    """From a `Params`, a mapping like a job's `params`, or None for the paper's values."""
    if isinstance(params, Params):
        return params
    if params is None or isinstance(params, Mapping):
        return Params(**(params or {}))
    raise TypeError(f"params must be a Params or a dict, not {type(params).__name__}")
