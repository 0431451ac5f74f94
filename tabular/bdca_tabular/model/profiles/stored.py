"""A profile of dense data among the arrays of a result. A job on linked data keeps its own."""

import numpy as np
import orjson

from bdca_tabular.documents import Arrays
from bdca_tabular.model.profiles.arrays import Profiles
from bdca_tabular.model.profiles.commonest import Commonest
from bdca_tabular.model.profiles.moments import Moments

_OWN = ("sizes", "weights", "sses", "medians", "representatives")
_MOMENTS = ("means", "deviations", "gaps", "explained", "totals")
PROFILE_ARRAYS = tuple(f"profile_{name}" for name in ("words", *_OWN, *_MOMENTS))


def profile_to_arrays(found: Profiles) -> Arrays:
    commonest = {
        name: [list(one.values.items()), one.codes.tolist(), one.shares.tolist(), one.gaps.tolist()]
        for name, one in found.commonest.items()
    }
    words = orjson.dumps([found.names, found.measures, found.used, commonest])
    arrays = [
        np.frombuffer(words, np.uint8),
        *(getattr(found, name) for name in _OWN),
        *(getattr(found.moments, name) for name in _MOMENTS),
    ]
    return dict(zip(PROFILE_ARRAYS, arrays, strict=True))


def profile_from_arrays(arrays: Arrays) -> Profiles:
    # A profile is cached, and a map would keep a deleted job's blob on the disk.
    words, sizes, weights, sses, medians, rows, *moments = (
        arrays[name].copy() for name in PROFILE_ARRAYS
    )
    names, measures, used, listed = orjson.loads(words.data)
    commonest = {
        name: Commonest(dict(values), *map(np.array, numbers))
        for name, (values, *numbers) in listed.items()
    }
    return Profiles(
        names,
        sizes,
        weights,
        sses,
        Moments(*moments),
        medians,
        measures,
        commonest,
        rows,
        used,
        None,
    )
