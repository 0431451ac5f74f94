"""The end of a tuned run: exact means, and the test that they are d-stationary.

Centres are d-stationary exactly when each is the mean of its points, and no point is tied between
two nearest centres unless it lies on both.
"""

import numpy as np

from solver.arrays import Floats, Indices
from solver.clustering.data import Data
from solver.clustering.kernels.sums import add_rows, copy_first_members
from solver.clustering.task import Assignment, Task
from solver.clustering.team import Team


def certify(task: Task, labels: Indices, centres: Floats, team: Team) -> tuple[Assignment, bool]:
    """Put each centre on the mean of the rows that `labels` gives it, and test the outcome."""
    assignment = task.assign(_means(task.data, labels, centres, team), team)
    nearest = assignment.nearest
    tied = (nearest.squares == nearest.second_squares) & (nearest.squares > 0)
    unchanged = np.array_equal(assignment.order.take(nearest.labels[task.counted]), labels)
    return assignment, unchanged and not tied[task.counted].any()


def _means(data: Data, labels: Indices, centres: Floats, team: Team) -> Floats:
    """Summed about a member of each cluster, so that the bits depend on the labels alone."""
    origins = centres.copy()
    copy_first_members(data.points, labels, origins, np.zeros(len(centres), np.bool_))
    work, shape = 2 * data.points.size + 4 * len(labels), (len(centres), centres.shape[1] + 1)
    sums = team.add_up(add_rows, len(labels), work, shape, *data, labels, origins)
    means: Floats = origins + sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], 1.0)
    return means
