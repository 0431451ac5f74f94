"""The warning that a few extreme rows have taken a cluster."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.nearest import nearest
from bdca_solver.selection.strays import find_strays
from bdca_tabular.documents import Notice
from bdca_tabular.messages import counted, list_some, shown
from bdca_tabular.model.fitted import Model

_FEWEST_ROWS = 50
"""In a smaller table, a row by itself may well be meant as a cluster."""


def tiny_clusters(
    model: Model, sizes: Sequence[int], masses: ArrayLike, objective: float, trimmed: int | None
) -> list[Notice]:
    """`sizes` and `masses` are of the rows that moved the centroids.

    `trimmed` is the number of outliers, or None if the job could not have had any.
    """
    if (rows := sum(sizes) + (trimmed or 0)) < _FEWEST_ROWS or model.transform.name == "lonlat":
        return []
    if (strays := find_strays(model.centres, sizes, masses, objective)) is None:
        return []
    clusters, bulk = np.flatnonzero(strays.clusters).tolist(), model.centres[strays.large]

    def described(at: int) -> str:
        centre = model.centres[[at]]
        column = int(abs(centre - bulk[nearest(centre, bulk)[0]]).argmax())
        name = shown(model.columns[column])
        return f"{model.called(at)} has {counted(sizes[at], 'row')} far out in {name}"

    listed = list_some(map(described, clusters), len(clusters), limit=3)
    share = share_covering(sum(sizes[at] for at in clusters) + (trimmed or 0), rows)
    scaling = (
        "`transform=auto` has already compressed the skewed columns"
        if model.transform.name == "auto"
        else "For a table with skewed columns, set `transform=auto`"
    )
    where = ", which needs the default algorithm and uploaded data" if trimmed is None else ""
    detail = (
        f"A few extreme rows have taken clusters: {listed}. {scaling}. To leave such rows out of "
        f"the fit, set `outliers={share}`{where}."
    )
    return [Notice(code="tiny_cluster", detail=detail)]


def share_covering(count: int, rows: int) -> str:
    """A value of `outliers`, with one digit, that trims at least so many rows."""
    digits = -math.floor(math.log10(count / rows))
    return f"{math.ceil(count / rows * 10**digits - 1e-9) / 10**digits:.{digits}f}"
