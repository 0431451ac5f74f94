"""The options of a run, with the checks that need no data. The service uses them too."""

from numbers import Integral
from typing import Literal, NamedTuple

from bdca_solver.errors import InputError

PublishedAlgorithm = Literal["dca", "bdca", "dca_plus", "bdca_plus"]
Algorithm = Literal["auto", PublishedAlgorithm]
Effort = Literal["fast", "balanced", "thorough"]
Metric = Literal["euclidean", "cosine"]
Seeding = Literal["kmeans++", "uniform"]

SWITCHES: dict[str, tuple[bool, bool]] = {
    "dca": (False, False),
    "bdca": (True, False),
    "dca_plus": (False, True),
    "bdca_plus": (True, True),
}
"""Whether each algorithm boosts its steps, and whether it polls its way out of critical points."""

ISLANDS = 4
"""A thorough run is this many independent searches, and then their recombination."""


class ClusterLimits(NamedTuple):
    """The limits on a cluster, as the caller gives them."""

    min_size: int | None = None
    max_size: int | None = None
    equal_sizes: bool = False
    max_weight: float | None = None


NO_LIMITS = ClusterLimits()


def refuse_ignored(algorithm: Algorithm, effort: Effort | None, limits: ClusterLimits) -> None:
    """Only `auto` has an effort, and keeps limits."""
    unset = {"effort": None, **NO_LIMITS._asdict()}
    for name, value in {"effort": effort, **limits._asdict()}.items():
        if algorithm != "auto" and value != unset[name]:
            raise InputError(f"{name} would be ignored by {algorithm}; it is an option of auto")


def refuse_inapplicable(
    algorithm: Algorithm,
    init: object,
    limits: ClusterLimits,
    metric: Metric,
    *,
    is_sparse: bool,
    is_sharded: bool = False,
) -> None:
    """The published algorithms, their start and limits need one dense array, and its means."""
    if metric == "euclidean" and not (is_sparse or is_sharded):
        return
    subject = "shards" if is_sharded else "sparse data" if is_sparse else "metric cosine"
    unfit = [name for name, value in limits._asdict().items() if value != getattr(NO_LIMITS, name)]
    if isinstance(init, str) and init == "uniform":
        unfit.insert(0, "init uniform")
    if algorithm != "auto":
        unfit.insert(0, f"algorithm {algorithm}")
    if is_sparse and is_sharded:
        unfit.insert(0, "sparse data")
    if unfit:
        raise InputError(f"{unfit[0]} cannot be used with {subject}")


def whole_number(value: int, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
