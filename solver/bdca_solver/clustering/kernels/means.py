"""The sums behind the exact means of labelled rows."""

from bdca_solver.arrays import Flags, Floats, Indices, Points
from bdca_solver.compiler import kernel


@kernel
def copy_first_members(points: Points, labels: Indices, origins: Floats, seen: Flags) -> None:
    """Put each cluster's first row into `origins`. `seen` starts all false, and marks them."""
    unseen = len(origins)
    for row in range(len(labels)):
        if not seen[labels[row]]:
            seen[labels[row]] = True
            for column in range(points.shape[1]):
                origins[labels[row], column] = points[row, column]
            unseen -= 1
            if not unseen:
                return


@kernel
def add_rows(
    first: int,
    last: int,
    points: Points,
    weights: Floats,
    labels: Indices,
    origins: Floats,
    sums: Floats,
) -> None:
    """Add Σ w (a − origin) and then Σ w of those rows to `sums`, of shape (k, d + 1)."""
    columns = points.shape[1]
    for row in range(first, last):
        label, weight = labels[row], weights[row]
        for column in range(columns):
            sums[label, column] += weight * (points[row, column] - origins[label, column])
        sums[label, columns] += weight
