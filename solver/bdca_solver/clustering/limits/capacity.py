"""The limits on a cluster: as the caller gives them, and as the search applies them."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import Data
from bdca_solver.clustering.task import Task, whole_number
from bdca_solver.errors import InfeasibleError, InputError

_ROUNDING = 1e-12
"""A cluster may exceed `max_weight` by this share, so that 0.1 + 0.2 fits into 0.3."""


class Limits(NamedTuple):
    """The arguments of `cluster` that limit its clusters."""

    min_size: int | None = None
    max_size: int | None = None
    equal_sizes: bool = False
    max_weight: float | None = None


NO_LIMITS = Limits()


class Capacity(NamedTuple):
    """What each of k clusters must and may hold, of the rows of positive weight and the fillers."""

    k: int
    min_size: int
    max_size: int
    max_weight: float = math.inf
    """In the unit of the task's weights."""
    fillers: int = 0
    """Rows of weight 0, if sizes are limited. They count towards a size, and cost nothing."""

    @property
    def size_limits(self) -> Floats:
        """Shape (2, k): each cluster's least and greatest number of rows."""
        return np.repeat([[float(self.min_size)], [float(self.max_size)]], self.k, axis=1)

    def limits_sizes(self, rows: int) -> bool:
        """Whether any labels for so many rows could break the limits on sizes."""
        return self.min_size > 0 or self.max_size < rows

    def allows(self, labels: Indices, weights: Floats) -> bool:
        """Whether those labels keep the limits, once the fillers are placed to suit."""
        sizes = np.bincount(labels, minlength=self.k)
        if sizes.max() > self.max_size or (self.min_size - sizes).clip(0).sum() > self.fillers:
            return False
        return self.max_weight == math.inf or np.bincount(labels, weights).max() <= self.max_weight

    def for_sample(self, sample: Data, data: Data) -> "Capacity":
        """The limits in proportion, rounded outwards."""
        part, whole = len(sample.weights), len(data.weights)
        least = max(0, self.min_size * self.k - self.fillers) * part // (whole * self.k)
        weight = self.max_weight * float(sample.weights.sum() / data.weights.sum())
        return Capacity(self.k, least, -(-self.max_size * part // whole), weight)


def as_capacity(limits: Limits, task: Task) -> Capacity | None:
    """Check the limits against the task. None if no labels could break them."""
    if not isinstance(limits.equal_sizes, bool | np.bool_):
        raise InputError(f"equal_sizes must be True or False, not {limits.equal_sizes!r}")
    if limits == NO_LIMITS:
        return None
    k, weights = task.k, task.data.weights
    rows = len(task.weights if limits._replace(max_weight=None) != NO_LIMITS else weights)
    least, most = _sizes(limits, rows, k)
    max_weight = _max_weight(limits.max_weight, task, least)
    if max_weight < math.inf and rows == len(weights) and weights.min() == weights.max():
        # Equal weights make it a limit on sizes, for which the assignment is exact.
        most, max_weight = min(most, int(max_weight / weights[0])), math.inf
        if k * most < rows:
            raise InfeasibleError(
                f"max_weight = {limits.max_weight:.12g} has room for {most} rows of weight "
                f"{weights[0] * task.weight_unit:.12g}, and k × {most} = {k * most} is less than "
                f"the {rows} rows"
            )
    least, most = max(least, rows - (k - 1) * most), min(most, rows - (k - 1) * least)
    capacity = Capacity(k, least, most, max_weight, rows - len(weights))
    return capacity if capacity.limits_sizes(rows) or max_weight < math.inf else None


def _sizes(limits: Limits, rows: int, k: int) -> tuple[int, int]:
    least = 0 if limits.min_size is None else whole_number(limits.min_size, "min_size", least=0)
    most = rows if limits.max_size is None else whole_number(limits.max_size, "max_size", least=1)
    if k * least > rows:
        raise InfeasibleError(
            f"k × min_size = {k} × {least} = {k * least} is more than the {rows} rows"
        )
    if k * most < rows:
        raise InfeasibleError(
            f"k × max_size = {k} × {most} = {k * most} is less than the {rows} rows"
        )
    return (rows // k, -(-rows // k)) if limits.equal_sizes else (least, min(most, rows))


def _max_weight(limit: float | None, task: Task, min_size: int) -> float:
    """In the unit of the task's weights, and infinite if all rows together stay within it."""
    if limit is None:
        return math.inf
    if isinstance(limit, bool) or not isinstance(limit, Real) or not limit > 0:
        raise InputError(f"max_weight must be a positive number, not {limit!r}")
    unit, weights = task.weight_unit, task.weights
    allowed = float(limit) / unit * (1 + _ROUNDING)
    if task.k * allowed < task.mass:
        raise InfeasibleError(
            f"k × max_weight = {task.k} × {limit:.12g} = {task.k * limit:.12g} is less than the "
            f"total weight, {task.mass * unit:.12g}"
        )
    # The heaviest row shares its cluster with enough others to make up the least size.
    others = max(min_size - 1, 0)
    if (needed := weights.max() + np.partition(weights, others)[:others].sum()) > allowed:
        company = f" and the {others} lightest together weigh" if others else " weighs"
        raise InfeasibleError(
            f"the heaviest row{company} {needed * unit:.12g}, which is more than max_weight = "
            f"{limit:.12g}"
        )
    return allowed if allowed < task.mass else math.inf
