"""The end of a tuned run: exact means, and the test that they are d-stationary.

Centres are d-stationary exactly when each is the mean of its points, and no point is tied between
two nearest centres unless it lies on both.
"""

import numpy as np

from solver.arrays import Floats, Indices
from solver.clustering.data import Data
from solver.clustering.kernels.sums import add_rows, copy_first_members
from solver.clustering.task import Assignment, Task
from solver.clustering.threads import ThreadPool


def certify(
    task: Task, labels: Indices, centres: Floats, pool: ThreadPool
) -> tuple[Assignment, bool]:
    """Put each centre on the mean of the rows that `labels` gives it, and test the outcome."""
    means, all_used = _means(task.data, labels, centres, pool)
    assignment = task.assign(means, pool)
    nearest = assignment.nearest
    tied = (nearest.squares == nearest.second_squares) & (nearest.squares > 0)
    unchanged = np.array_equal(assignment.order.take(nearest.labels[task.counted]), labels)
    # There are k distinct points, so only squares that underflow can leave a cluster empty.
    return assignment, unchanged and all_used and not tied[task.counted].any()


def _means(data: Data, labels: Indices, centres: Floats, pool: ThreadPool) -> tuple[Floats, bool]:
    """The means, and whether every cluster has one.

    They are summed about a member of each cluster, so that the bits depend on the labels alone.
    """
    origins, used = centres.copy(), np.zeros(len(centres), np.bool_)
    copy_first_members(data.points, labels, origins, used)
    work, shape = 2 * data.points.size + 4 * len(labels), (len(centres), centres.shape[1] + 1)
    sums = pool.add_up(add_rows, len(labels), work, shape, *data, labels, origins)
    return origins + sums[:, :-1] / np.where(used[:, None], sums[:, -1:], 1.0), bool(used.all())
