"""Renews the shortlists from a product of the points with some or all of the centres.

The points go through in panels of 32, and a panel's shortlists are built as a ranking, with one
lane for each point and these rows:

    0 … RIVALS − 1   the keys (keys.py) of the cheapest rivals so far
    _FLOOR           the least key that has dropped out, so a lower bound for every other centre
    _OWN             an upper bound on the squared distance to the point's own centre
"""

import math

import numpy as np

from bdca_solver.arrays import Flags, Floats, Points
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.kernels.lanes import (
    LANES,
    Lanes,
    filled,
    greater,
    lesser,
    load,
    select,
    square_root,
    store,
)
from bdca_solver.clustering.wide.estimates import PRECISION, error_bound, fill_panel, lower_squares
from bdca_solver.clustering.wide.keys import centre_of, key_of
from bdca_solver.clustering.wide.matrix import GROUP, multiply
from bdca_solver.clustering.wide.scan import label_rows
from bdca_solver.clustering.wide.state import FAR, RIVALS, Centres, Factor, Panels, Shortlists
from bdca_solver.compiler import inlined, kernel

_FLOOR, _OWN = RIVALS, RIVALS + 1
_LEAST_KEY, _GREATEST_KEY = 1e-40, FAR * FAR / 4
_UNUSED = FAR * FAR
"""The squared cost in a place that holds no rival."""


@inlined
def _name_rows(lists: Shortlists, start: int, last: int, panels: Panels, panel: int) -> None:
    """The rows from `start` on. Spare lanes repeat the row before `last`."""
    for lane in range(LANES):
        row = panels.rows[panel, lane] = min(start + lane, last - 1)
        panels.labels[panel, lane] = lists.labels[row]


@inlined
def _clear(ranking: Floats) -> None:
    for place in range(RIVALS + 2):
        store(ranking, place, filled(key_of(_UNUSED, 0)))


@inlined
def _keep_other_rivals(
    lists: Shortlists, centres: Centres, renewed: Flags, panels: Panels, panel: int
) -> None:
    """The floors, and the rivals that are not being renewed, keep their places."""
    ranking = panels.rankings[panel]
    for lane in range(LANES):
        row = panels.rows[panel, lane]
        ranking[_FLOOR, lane] = np.float64(lists.floors[row]) ** 2
        for place in range(RIVALS):
            rival = lists.rivals[row, place]
            cost = max(lists.lower_bounds[row, place] - centres.drift[rival], 1e-20)
            ranking[place, lane] = key_of(_UNUSED if renewed[rival] else cost**2, rival)


@inlined
def _insert(ranking: Floats, keys: Lanes) -> None:
    """Each place keeps the lesser key and passes the greater on. The last one lowers the floor."""
    for place in range(RIVALS):
        held = load(ranking, place)
        store(ranking, place, lesser(held, keys))
        keys = greater(held, keys)
    store(ranking, _FLOOR, lesser(keys, load(ranking, _FLOOR)))


@inlined
def _rank_centre(
    points: Points, centres: Centres, factor: Factor, index: int, panels: Panels, panel: int
) -> None:
    """The factor's `index`-th centre bounds its own points from above, and rivals the others."""
    ranking, centre = panels.rankings[panel], factor.numbers[index]
    squares = lower_squares(points, centres, factor, index, panels, panel)
    costs = lesser(greater(squares * centres.joining[centre], _LEAST_KEY), _GREATEST_KEY)
    keys = key_of(costs, centre)
    own = load(panels.labels, panel) == centre
    if own:
        error = error_bound(points.shape[1], load(panels.norms, panel) + factor.norms[index])
        highest = squares + lesser(error, squares * PRECISION) * 2.0
        store(ranking, _OWN, select(own, highest, load(ranking, _OWN)))
        keys = select(own, _UNUSED, keys)
    if keys < load(ranking, _FLOOR):
        _insert(ranking, keys)


@inlined
def _store_ranking(
    lists: Shortlists, centres: Centres, renewed: Flags, panels: Panels, panel: int
) -> None:
    """Turn the keys into rivals and bounds, in the form that `Shortlists` describes."""
    ranking = panels.rankings[panel]
    for lane in range(LANES):
        row = panels.rows[panel, lane]
        for place in range(RIVALS):
            lists.rivals[row, place] = centre_of(ranking[place, lane])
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
    found: Nearest,
) -> None:
    """Rank the factor's centres anew for those rows. `renewed` marks the same centres, of all k.

    Unless the arrays of `found` are empty, `label_rows` follows while the rows are in the cache.
    """
    for start in range(first, last, panels.rows.size):
        count = min(len(panels.rows), -((start - last) // LANES))
        for panel in range(count):
            _name_rows(lists, start + panel * LANES, last, panels, panel)
            fill_panel(points, factor, centres.scale, panels, panel)
            _clear(panels.rankings[panel])
            if len(factor.numbers) < len(renewed):
                _keep_other_rivals(lists, centres, renewed, panels, panel)
        # A group of centres stays in the first-level cache while all panels pass by.
        for group in range(len(factor.groups)):
            for panel in range(count):
                multiply(panels.points[panel], factor.groups[group], panels.products)
                for index in range(group * GROUP, min((group + 1) * GROUP, len(factor.numbers))):
                    _rank_centre(points, centres, factor, index, panels, panel)
        for panel in range(count):
            _store_ranking(lists, centres, renewed, panels, panel)
        if len(found.squares):
            end = min(start + panels.rows.size, last)
            label_rows(start, end, points, lists, centres, found)
