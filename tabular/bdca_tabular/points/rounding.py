"""Telling a column that varies from a constant one whose last digits were rounded differently."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from bdca_solver.arrays import Flags, Floats
from bdca_tabular.blocks import Matrix, Positions, blocks

_ROUNDINGS = 8
"""How many times its precision a result may be off, such as a sum of shares."""
_SINGLE, _DOUBLE = (_ROUNDINGS * float(np.finfo(kind).eps) for kind in (np.float32, np.float64))
_LEAST_STEP = 0.25
"""Values this far apart were meant to differ, however large they are: think of timestamps."""
_LARGEST_TOTAL = 100
_BLOCK_VALUES = 1 << 20


def differ_by_rounding(
    ranges: Callable[[Positions], Iterable[Floats]], means: Floats, deviations: Floats
) -> Flags:
    """For each column, whether its values of positive weight vary, but only by rounding.

    `ranges` gives the `block_ranges` of some columns.
    """
    # Few tables have a column that comes into question, and the others are spared a pass.
    found = (deviations > 0) & (deviations <= _SINGLE * np.abs(means)) & (deviations < _LEAST_STEP)
    if len(suspects := np.flatnonzero(found)):
        lows, highs = np.stack(list(ranges(suspects)), axis=1)
        found[suspects] = list(map(_is_rounding, lows.min(0).tolist(), highs.max(0).tolist()))
    return found


def block_ranges(values: Matrix, weights: Floats | None, columns: Positions) -> list[Floats]:
    """For each block of rows, the least and the largest value of positive weight in each column."""
    ranges = []
    for rows, block in blocks(values, _BLOCK_VALUES):
        part = block[:, columns]
        counted = np.isfinite(part) & (True if weights is None else weights[rows, None] > 0)
        lows = part.min(axis=0, where=counted, initial=np.inf)
        ranges.append(np.array([lows, part.max(axis=0, where=counted, initial=-np.inf)], float))
    return ranges


def _is_rounding(low: float, high: float) -> bool:
    if high - low >= _LEAST_STEP:
        return False
    return high - low <= (_SINGLE if _were_single(low, high) else _DOUBLE) * max(-low, high)


def _were_single(low: float, high: float) -> bool:
    """Told from the values, as a table stores all its numbers in the widest column's precision."""
    with np.errstate(over="ignore"):
        singles = np.float32(low), np.float32(high)
    if [float(single) for single in singles] == [low, high]:
        return True
    # Text has them as 0.99999994, which a measurement could also be. So only totals of shares and
    # of percentages count, which lie around a small whole number.
    is_total = low <= math.floor(high) <= _LARGEST_TOTAL and low > 0
    return is_total and [float(str(single)) for single in singles] == [low, high]
