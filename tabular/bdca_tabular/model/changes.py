"""The warning that, after a warm start, a cluster is no longer what its number stood for."""

import numpy as np

from bdca_solver.arrays import Floats, Sparse
from bdca_solver.nearest import nearest
from bdca_tabular.blocks import row_values, sample_step
from bdca_tabular.documents import Notice
from bdca_tabular.messages import list_some
from bdca_tabular.model.fitted import Model
from bdca_tabular.points.prepare import Prepared

_LEAST_OVERLAP = 0.5
"""A cluster must keep this share of its old rows, and they must make up as much of its new ones."""
_FEWEST_TELLING_ROWS = 20
_ROWS_PER_CENTRE = 40


def changed_clusters(data: Prepared, start: Floats | Sparse, model: Model) -> list[Notice]:
    """`start` is in the solver's space. Both sets of centres label a sample of the new rows."""
    count, k = data.values.shape[0], model.k
    step = min(sample_step(count, row_values(data.values)), count // (_ROWS_PER_CENTRE * k) | 1)
    points = model.transform.apply(data.values[::step])
    before, after = (nearest(points, one, model.metric)[0] for one in (start, model.centres))
    had, has, kept = (
        np.bincount(one, minlength=k) for one in (before, after, after[before == after])
    )
    either = np.maximum(had, has)
    changed = np.flatnonzero((either >= _FEWEST_TELLING_ROWS) & (kept < _LEAST_OVERLAP * either))
    if not len(changed):
        return []
    listed = (
        f"{model.called(at)} had {had[at] / len(after):.1%} of these rows, now has "
        f"{has[at] / len(after):.1%}, and kept {kept[at] / max(had[at], 1):.0%} of its own"
        for at in changed.tolist()
    )
    detail = (
        f"Some numbers stand for other clusters than at the start: "
        f"{list_some(listed, len(changed), limit=3)}. Compare the profiles before you use them. If "
        "a few extreme rows have taken one, set `outliers` or `transform=auto`."
    )
    return [Notice(code="cluster_changed", detail=detail)]
