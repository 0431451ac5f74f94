"""The weighted sample that stands for the shards in the search."""

from collections.abc import Callable

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_solver.clustering.shards.dataset import Dataset
from bdca_solver.clustering.shards.passes import Chances
from bdca_solver.clustering.task import Task
from bdca_solver.errors import TooFewPointsError
from bdca_solver.monitor import Monitor
from bdca_solver.options import ISLANDS

_NARROW_SHARE, _WIDE_SHARE, _LEAST_WIDE_COLUMNS = 4, 8, 32
_LEAST_ROWS, _LEAST_ROWS_PER_CENTRE = 4096, 16
_MOST_ROWS_PER_CENTRE, _MOST_VALUES = 500, 1 << 24
_PILOT_SHARE = 4
_LEAST_LOSS = 1e-150


def _sample_size(data: Dataset, k: int) -> int:
    """A share of the rows, within bounds that do not depend on their number.

    In few columns the choice of local minimum matters most, and rounds cannot mend that.
    """
    share = _NARROW_SHARE if data.columns < _LEAST_WIDE_COLUMNS else _WIDE_SHARE
    most = min(_MOST_ROWS_PER_CENTRE * max(k, 100), _MOST_VALUES // data.columns)
    return max(min(data.counted // share, most), _LEAST_ROWS, _LEAST_ROWS_PER_CENTRE * k)


def draw_sample(
    data: Dataset, k: int, seed: int, new_task: Callable[[Points, Floats], Task], monitor: Monitor
) -> Task:
    """A task whose rows are the sample. It also settles the unit of length of `data`.

    A first sample, drawn evenly, gives seeds. In the second a row is the likelier the farther it
    lies from those, and counts for that much less. So a small group far from all others is in it.
    Both use the same random numbers, so the second also has the far rows that became seeds.
    """

    rare: list[tuple[Points, Floats]] = []

    def task_of(points: Points, weights: Floats) -> Task:
        """If a sample has too few distinct rows, more are looked up, for it and for the next."""
        try:
            task = new_task(*map(np.concatenate, zip((points, weights), *rare, strict=True)))
        except TooFewPointsError:
            if rare:
                raise
            rare.append(data.distinct(k))
            return task_of(points, weights)
        data.frame = data.frame._replace(length=task.units.length)
        return task

    size = _sample_size(data, k)
    if size >= data.counted:
        return task_of(*data.draw(Chances(seed, 1.0, 0.0)))
    part = max(size / _PILOT_SHARE, _LEAST_ROWS, 4 * k) / 2
    pilot = task_of(*data.draw(Chances(seed, part / data.counted, part / data.mass)))
    if monitor.must_stop():
        return pilot
    seeds = pilot.rows.seeds(k, np.random.default_rng([seed, ISLANDS + 2]), monitor)
    losses = pilot.weights * pilot.weight_unit * pilot.rows.two_nearest(seeds).squares
    by_square = _rate(losses, size / 2, data.counted / len(losses))
    by_weight = max(part, size / 2 - part) / data.mass
    chances = Chances(seed, part / data.counted, by_weight, by_square, seeds, 2 * size)
    return task_of(*data.draw(chances))


def _rate(losses: Floats, wanted: float, rows_each: float) -> float:
    """The chance for each unit of loss at which so many rows are drawn.

    A loss stands for `rows_each` rows, and brings no more than those however large it is. So one
    far row in the first sample does not take the chances of all others.
    """
    rate = wanted / max(float(losses.sum()), _LEAST_LOSS)
    for _ in range(4):
        expected = float(np.minimum(rate * losses, rows_each).sum())
        rate = min(rate * wanted / max(expected, 1.0), wanted / _LEAST_LOSS)
    return rate
