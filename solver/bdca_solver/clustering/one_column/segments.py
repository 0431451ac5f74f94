"""The best way to cut sorted values into segments, when each segment costs a penalty.

A segment's sum of squares is Σwx² − (Σwx)² / Σw, from differences of prefix sums. That cancels, so
the sums start afresh at every gap that must be cut, and are kept in double-double arithmetic: as
pairs of a rounded value and its rounding error, which together hold 32 digits.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from bdca_solver.arrays import Floats, Indices
from bdca_solver.compiler import inlined, kernel

SUM_COLUMNS = 6
"""A row of prefix sums holds three pairs, which begin at these columns: Σw, Σwx and Σwx²."""
_WEIGHT, _LINEAR, _SQUARE = 0, 2, 4

_ROUNDING = 2.0**-100
"""Adding one value to a prefix sum errs by less than this share of the sum."""


@intrinsic  # type: ignore[untyped-decorator]
def _fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, rounded once."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, values: builder.fma(*values)


@inlined
def _accumulate(sums: Floats, row: int, column: int, term: float, term_error: float) -> None:
    """Set a pair of the next row to this row's pair plus a term (Knuth's two-sum)."""
    total = sums[row, column] + term
    added = total - sums[row, column]
    error = (sums[row, column] - (total - added)) + (term - added)
    error += sums[row, column + 1] + term_error
    sums[row + 1, column] = total + error
    sums[row + 1, column + 1] = error - (sums[row + 1, column] - total)


@inlined
def _difference(sums: Floats, first: int, last: int, column: int) -> tuple[float, float]:
    """The sum over a segment, as a pair. Prefix sums never fall, which makes this exact."""
    value = sums[last, column] - sums[first, column]
    error = (sums[last, column] - value) - sums[first, column]
    return value, error + (sums[last, column + 1] - sums[first, column + 1])


@inlined
def _sum_of_squares(sums: Floats, first: int, last: int) -> float:
    """Of the values `first` to `last - 1`, about their mean."""
    weight, weight_error = _difference(sums, first, last, _WEIGHT)
    linear, linear_error = _difference(sums, first, last, _LINEAR)
    square, square_error = _difference(sums, first, last, _SQUARE)
    mean = (linear + linear_error) / max(weight + weight_error, 1e-300)
    residual = _fma(-mean, weight, linear) + (linear_error - mean * weight_error)
    spread: float = _fma(-mean, linear, square) + (square_error - mean * (linear_error + residual))
    return spread


@inlined
def _beats(sums: Floats, costs: Floats, later: int, earlier: int, end: int) -> bool:
    """Whether a last segment that ends at `end` had better start at `later` than at `earlier`."""
    challenger = costs[later] + _sum_of_squares(sums, later, end)
    return bool(challenger < costs[earlier] + _sum_of_squares(sums, earlier, end))


@inlined
def _first_win(sums: Floats, costs: Floats, later: int, earlier: int, lost: int, last: int) -> int:
    """The first end beyond `lost` for which `later` beats `earlier`, or `last + 1` if none."""
    won, step = last + 1, 1
    while won - lost > 1:
        # The answer is mostly near, so the steps double until they pass it, and then bisect.
        end = min(lost + step, (lost + won) // 2)
        if _beats(sums, costs, later, earlier, end):
            won = end
        else:
            lost, step = end, 2 * step
    return won


@inlined
def _cut_stretch(
    first: int,
    last: int,
    penalty: float,
    sums: Floats,
    costs: Floats,
    queue: Indices,
    starts: Indices,
) -> None:
    """The dynamic programme over the values `first` to `last - 1` (Hirschberg and Larmore, 1987).

    Once a later start beats an earlier one, it does so for all later ends too. So the starts that
    can still win form a queue, each with the end from which it is the best.
    """
    costs[first] = 0.0
    front = back = 0
    queue[0, 0], queue[0, 1] = first, first + 1
    never_won = False
    for end in range(first + 1, last + 1):
        if front < back and queue[front + 1, 1] <= end:
            front += 1
        start = starts[end] = queue[front, 0]
        costs[end] = costs[start] + _sum_of_squares(sums, start, end) + penalty
        if end == last or (never_won and not _beats(sums, costs, end, queue[back, 0], last)):
            continue
        wins_from = end + 1
        while back >= front:
            rival, rival_from = queue[back, 0], max(queue[back, 1], end + 1)
            if not _beats(sums, costs, end, rival, rival_from):
                wins_from = _first_win(sums, costs, end, rival, rival_from, last)
                break
            back -= 1
        never_won = wins_from > last
        if not never_won:
            back += 1
            queue[back, 0], queue[back, 1] = end, wins_from


@kernel
def cut(
    values: Floats,
    weights: Floats,
    penalty: float,
    sums: Floats,
    costs: Floats,
    queue: Indices,
    starts: Indices,
) -> tuple[int, float]:
    """Minimize the segments' sum of squares plus `penalty` for each, over m increasing values.

    `sums`, `costs`, `queue` (two columns) and `starts` are working space of m + 1 rows. Returns the
    number of segments, and a bound on the rounding error in their sum of squares. The segments'
    first positions are left in the first column of `queue`, last segment first.
    """
    first, error = 0, 0.0
    for position in range(len(values)):
        if position == first:
            for column in range(SUM_COLUMNS):
                sums[first, column] = 0.0
        weight, x = weights[position], values[position] - values[first]
        linear = weight * x
        linear_error = _fma(weight, x, -linear)
        square = linear * x
        _accumulate(sums, position, _WEIGHT, weight, 0.0)
        _accumulate(sums, position, _LINEAR, linear, linear_error)
        _accumulate(sums, position, _SQUARE, square, _fma(linear, x, -square) + linear_error * x)

        last = position + 1
        if last < len(values):
            # Two neighbours whose sum of squares exceeds the penalty never share a segment.
            gap = values[last] - values[position]
            if weight / (weight + weights[last]) * weights[last] * gap * gap <= penalty:
                continue
        error += _ROUNDING * (last - first) * sums[last, _WEIGHT] * x * x
        _cut_stretch(first, last, penalty, sums, costs, queue, starts)
        first = last

    count, end = 0, len(values)
    while end > 0:
        end = queue[count, 0] = starts[end]
        count += 1
    return count, error
