"""The warning that columns on a small scale hardly count beside those on a large one."""

from itertools import compress

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_tabular.blocks import sample_of
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import spans
from bdca_tabular.documents import Notice
from bdca_tabular.messages import show_some
from bdca_tabular.points.transforms import Transform

_DOMINANT_SHARE = 0.98
_FAINT_RATIO = 0.01
"""Of the largest variance: a column whose spread is a tenth of another's is faint."""
_MOST_UNNAMED_MEASUREMENTS = 50
_FAINT_MAJORITY = 0.75


def unequal_scales(values: Encoded, transform: Transform, weights: Floats | None) -> list[Notice]:
    names, variances = _variances(values, transform.apply(sample_of(values, weights)))
    if np.count_nonzero(variances) < 2:
        return []
    shares = variances / variances.sum()
    if shares.max() >= _DOMINANT_SHARE:
        strong = shares == shares.max()
    else:
        strong = shares >= _FAINT_RATIO * shares.max()
    faint = ~strong & (shares > 0)
    # Pixels and the elements of an embedding share one unit, and some always vary little.
    is_one_quantity = any(column.encoding == "vector" for column in values.inputs) or (
        not values.table.has_header and len(names) > _MOST_UNNAMED_MEASUREMENTS
    )
    tolerated = _FAINT_MAJORITY * np.count_nonzero(shares) if is_one_quantity else 0
    if faint.sum() <= tolerated and shares.max() < _DOMINANT_SHARE:
        return []

    leading, drowned = (show_some(list(compress(names, chosen))) for chosen in (strong, faint))
    share = shares[strong].sum()
    detail = (
        f"{'Over 99.9%' if share > 0.999 else f'{share:.1%}'} of the variance lies in "
        f"{leading}, so these columns hardly count: {drowned}. If their units "
        "differ, set `transform=auto`, or `transform=standardize` to leave skewed columns as they "
        "are. If one is a key, leave it out of `columns`."
    )
    return [Notice(code="dominant_column", detail=detail)]


def _variances(values: Encoded, sample: Points) -> tuple[list[str], Floats]:
    """Of each column, in a sample of the rows. A column's categories count together."""
    names: list[str] = []
    starts: list[int] = []
    for column, span in spans(values.inputs):
        own = [column.name] if column.categories else column.encoded_names
        names += own
        starts += range(span.start, span.start + len(own))
    return names, np.add.reduceat((sample - sample[0]).var(axis=0), starts)
