"""φ at the points of a poll, each of which differs from one point in one coordinate."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats, Indices
from bdca_solver.dc.problem import Problem, checked_numbers, shown
from bdca_solver.errors import InputError
from bdca_solver.monitor import Monitor

BatchObjective = Callable[[Floats], ArrayLike]
"""φ at each row of a matrix."""
CoordinateObjective = Callable[[Floats, Indices, Floats], ArrayLike]
"""From `x, axes, values`: for each j, φ at x with only `x[axes[j]]` changed, to `values[j]`."""
Neighbours = Callable[[Floats, Indices, Floats], Floats]
"""The same, as a poll uses it. It may leave out the last ones once the run must stop."""

BATCH_VALUES = 16_000
"""Just under 128 KiB. Each larger array would be mapped afresh, which takes longer than φ does."""

AGREEMENT = 1e-9
"""Two ways to compute φ may differ by this share of its size."""


def one_by_one(problem: Problem, monitor: Monitor) -> Neighbours:
    def neighbours(x: Floats, axes: Indices, values: Floats) -> Floats:
        found = []
        for axis, value in zip(axes.tolist(), values.tolist(), strict=True):
            if monitor.must_stop():
                break
            found.append(problem.objective(_changed(x, axis, value)))
        return np.array(found)

    return neighbours


def in_batches(objective: BatchObjective, monitor: Monitor) -> Neighbours:
    def neighbours(x: Floats, axes: Indices, values: Floats) -> Floats:
        found, size = [np.empty(0)], max(1, BATCH_VALUES // len(x))
        places = np.arange(len(axes)) % size * len(x) + axes
        for first in range(0, len(axes), size):
            if monitor.must_stop():
                break
            count = min(size, len(axes) - first)
            points = x[None].repeat(count, axis=0)
            points.put(places[first : first + size], values[first : first + size])
            found.append(checked_numbers("batch_objective", objective(points), count))
        return np.concatenate(found)

    return neighbours


def of_user(
    problem: Problem,
    batch: BatchObjective | None,
    coordinate: CoordinateObjective | None,
    monitor: Monitor,
) -> Neighbours:
    """The fastest way that the user has given."""
    plain = one_by_one(problem, monitor)
    if coordinate is None:
        if batch is None:
            return plain
        return _spot_checked("batch_objective", in_batches(batch, monitor), problem, plain)

    def at_once(x: Floats, axes: Indices, values: Floats) -> Floats:
        returned = coordinate(x.copy(), axes.copy(), values.copy())
        return checked_numbers("coordinate_objective", returned, len(axes))

    return _spot_checked("coordinate_objective", at_once, problem, plain)


def _spot_checked(name: str, fast: Neighbours, problem: Problem, plain: Neighbours) -> Neighbours:
    """Compares `fast` with φ at the best point of each poll, and at one other."""
    random = np.random.default_rng(0)

    def neighbours(x: Floats, axes: Indices, values: Floats) -> Floats:
        # The basis D3 shifts x, perhaps out of the domain, where no change of φ can be added up.
        if (at_x := problem.objective(x)) == math.inf:
            return plain(x, axes, values)
        found = fast(x, axes, values)
        # The least of numbers is NaN if any of them is.
        for j in (found.argmin(), int(random.random() * len(found))) if len(found) else ():
            value = problem.objective(point := _changed(x, axes[j], values[j]))
            slack = AGREEMENT * (1 + abs(at_x))
            if not math.isclose(found[j], value, rel_tol=AGREEMENT, abs_tol=slack):
                raise InputError(
                    f"{name} gives {found[j]:.12g} where the objective is {value:.12g}: at x = "
                    f"{shown(point)}, whose x[{axes[j]}] was changed to {values[j]:.6g}. It must "
                    "return the objective itself, in double precision"
                )
        return found

    return neighbours


def _changed(x: Floats, axis: int, value: float) -> Floats:
    point = x.copy()
    point[axis] = value
    return point
