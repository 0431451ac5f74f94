"""The options of a run, with the checks that need no data. The service uses them too."""

import math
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

    @property
    def given(self) -> list[str]:
        """The names of those that are set."""
        return [
            name for name, unset in self._field_defaults.items() if getattr(self, name) != unset
        ]


NO_LIMITS = ClusterLimits()


def refuse_ignored(
    algorithm: Algorithm, effort: Effort | None, limits: ClusterLimits, outliers: float
) -> None:
    """Only `auto` has an effort, and either keeps limits or leaves out outliers."""
    given = ["effort"] * (effort is not None) + ["outliers"] * bool(outliers) + limits.given
    if algorithm != "auto" and given:
        raise InputError(f"{given[0]} would be ignored by {algorithm}; it is an option of auto")
    if outliers and limits.given:
        raise InputError(f"outliers cannot be used with {limits.given[0]}")


def refuse_inapplicable(
    algorithm: Algorithm,
    init: object,
    limits: ClusterLimits,
    metric: Metric,
    *,
    is_sparse: bool,
    is_sharded: bool = False,
    outliers: float = 0,
) -> None:
    """The published algorithms, their start and limits need one dense array, and its means."""
    if metric == "euclidean" and not (is_sparse or is_sharded):
        return
    subject = "shards" if is_sharded else "sparse data" if is_sparse else "metric cosine"
    unfit = limits.given + ["outliers"] * (is_sharded and bool(outliers))
    if isinstance(init, str) and init == "uniform":
        unfit.insert(0, "init uniform")
    if algorithm != "auto":
        unfit.insert(0, f"algorithm {algorithm}")
    if is_sparse and is_sharded:
        unfit.insert(0, "sparse data")
    if unfit:
        raise InputError(f"{unfit[0]} cannot be used with {subject}")


def count_outliers(share: float, rows: int, k: int) -> int:
    """That share of the rows, rounded up. The product's rounding error adds no row."""
    count = math.ceil(share * rows * (1 - 1e-12))
    if rows - count < k:
        raise InputError(f"outliers = {share:g} keeps {rows - count} of {rows} rows, but k is {k}")
    return count


def whole_number(value: int, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
