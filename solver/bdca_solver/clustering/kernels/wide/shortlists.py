"""Renews the shortlists from a product of the points with some or all of the centres.

While a panel is multiplied, its shortlists are rankings: for each point, RIVALS keys, the least key
that has dropped out, and an upper bound on the squared distance to its own centre. A key is a
squared cost whose low bits hold the centre's number, so that a minimum and a maximum sort both.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bdca_solver.arrays import Flags, Floats, Indices, Points
from bdca_solver.clustering.kernels.instructions import repeated
from bdca_solver.clustering.kernels.lanes import (
    LANES,
    LANES_TYPE,
    filled,
    greater,
    lesser,
    load,
    select,
    square_root,
    store,
)
from bdca_solver.clustering.kernels.wide.matrix import GROUP, multiply
from bdca_solver.clustering.kernels.wide.products import (
    PRECISION,
    error_bound,
    fill_panel,
    lower_squares,
)
from bdca_solver.clustering.kernels.wide.scan import label_rows
from bdca_solver.clustering.kernels.wide.state import (
    FAR,
    RIVALS,
    Centres,
    Factor,
    Panels,
    Shortlists,
)
from bdca_solver.compiler import inlined, kernel

_FLOOR, _OWN = RIVALS, RIVALS + 1
_NUMBER_BITS = (1 << 31) - 1
_LEAST_KEY, _GREATEST_KEY = 1e-40, FAR * FAR / 4


def _with_number(_: Any, costs: Any, number: Any) -> Any:
    """The keys of a centre, for one cost or for lanes of them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask, low = values[1].type(~_NUMBER_BITS), values[1]
        if costs == LANES_TYPE:
            mask, low = repeated(builder, mask, LANES), repeated(builder, low, LANES)
        bits = builder.and_(builder.bitcast(values[0], low.type), mask)
        return builder.bitcast(builder.or_(bits, low), values[0].type)

    return costs(costs, types.int64), generate


def _number_of(_: Any, key: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(64))
        return builder.and_(bits, bits.type(_NUMBER_BITS))

    return types.int64(types.float64), generate


_key = intrinsic(_with_number)
_centre_of = intrinsic(_number_of)


@inlined
def _start_ranking(
    lists: Shortlists, centres: Centres, renewed: Flags, keep: bool, panels: Panels, panel: int
) -> None:
    """With `keep`, the rivals that are not being renewed keep their places."""
    ranking = panels.rankings[panel]
    for place in range(RIVALS + 2):
        store(ranking, place, filled(_key(FAR * FAR, 0)))
    if not keep:
        return
    for lane in range(LANES):
        row = panels.rows[panel, lane]
        ranking[_FLOOR, lane] = np.float64(lists.floors[row]) ** 2
        for place in range(RIVALS):
            rival = lists.rivals[row, place]
            cost = max(lists.lower_bounds[row, place] - centres.drift[rival], 1e-20)
            ranking[place, lane] = _key((FAR if renewed[rival] else cost) ** 2, rival)


@inlined
def _rank_group(
    points: Points,
    centres: Centres,
    factor: Factor,
    group: int,
    panels: Panels,
    panel: int,
) -> None:
    ranking = panels.rankings[panel]
    for index in range(group * GROUP, min((group + 1) * GROUP, len(factor.numbers))):
        centre = factor.numbers[index]
        squares = lower_squares(points, centres, factor, index, panels, panel)
        own = load(panels.labels, panel) == centre
        if own:
            error = error_bound(points.shape[1], load(panels.norms, panel) + factor.norms[index])
            highest = squares + lesser(error, squares * PRECISION) * 2.0
            store(ranking, _OWN, select(own, highest, load(ranking, _OWN)))
        keys = lesser(greater(squares * centres.joining[centre], _LEAST_KEY), _GREATEST_KEY)
        keys = _key(keys, centre)
        if own:
            keys = select(own, FAR * FAR, keys)
        if keys < load(ranking, _FLOOR):
            for place in range(RIVALS):
                held = load(ranking, place)
                store(ranking, place, lesser(held, keys))
                keys = greater(held, keys)
            store(ranking, _FLOOR, lesser(keys, load(ranking, _FLOOR)))


@inlined
def _store_ranking(
    lists: Shortlists, centres: Centres, renewed: Flags, panels: Panels, panel: int
) -> None:
    ranking = panels.rankings[panel]
    for lane in range(LANES):
        row = panels.rows[panel, lane]
        for place in range(RIVALS):
            lists.rivals[row, place] = _centre_of(ranking[place, lane])
    for place in range(RIVALS + 1):
        store(ranking, place, square_root(load(ranking, place)))
    for lane in range(LANES):
        row = panels.rows[panel, lane]
        for place in range(RIVALS):
            drift = centres.drift[lists.rivals[row, place]]
            lists.lower_bounds[row, place] = ranking[place, lane] + drift
        lists.floors[row] = ranking[_FLOOR, lane]
        label = lists.labels[row]
        if label >= 0 and renewed[label]:
            lists.upper_bounds[row] = math.sqrt(ranking[_OWN, lane] * centres.leaving[label])


@kernel
def renew(
    first: int,
    last: int,
    points: Points,
    lists: Shortlists,
    centres: Centres,
    factor: Factor,
    renewed: Flags,
    panels: Panels,
    runners_up: Indices,
    squares: Floats,
    second_squares: Floats,
) -> None:
    """Rank the factor's centres anew for those rows. `renewed` marks the same centres, of all k.

    Unless the last three arrays are empty, `label_rows` follows while the rows are in the cache.
    """
    keep = len(factor.numbers) < len(renewed)
    for start in range(first, last, panels.rows.size):
        count = min(len(panels.rows), -((start - last) // LANES))
        for panel in range(count):
            for lane in range(LANES):
                row = panels.rows[panel, lane] = min(start + panel * LANES + lane, last - 1)
                panels.labels[panel, lane] = lists.labels[row]
            fill_panel(points, factor, centres.scale, panels, panel)
            _start_ranking(lists, centres, renewed, keep, panels, panel)
        for group in range(len(factor.groups)):
            for panel in range(count):
                multiply(panels.points[panel], factor.groups[group], panels.products)
                _rank_group(points, centres, factor, group, panels, panel)
        for panel in range(count):
            _store_ranking(lists, centres, renewed, panels, panel)
        if len(squares):
            end = min(start + panels.rows.size, last)
            label_rows(start, end, points, lists, centres, runners_up, squares, second_squares)
