"""DCA, BDCA, DCA+ and BDCA+: the paper's Algorithm 3, with two switches.

Aragón Artacho, Campoy and Vuong, "Using positive spanning sets to achieve d-stationarity with
the Boosted DC Algorithm". docs/algorithms.md says how we read the places that it leaves open.
"""

import math

import numpy as np

from bdca_solver.arrays import Floats
from bdca_solver.dc.boost import LineSearch
from bdca_solver.dc.box import WHOLE_SPACE, Box
from bdca_solver.dc.descent import Descent
from bdca_solver.dc.neighbours import Neighbours, one_by_one
from bdca_solver.dc.params import Params
from bdca_solver.dc.poll import DirectSearch
from bdca_solver.dc.problem import Problem
from bdca_solver.monitor import Monitor
from bdca_solver.options import SWITCHES, PublishedAlgorithm
from bdca_solver.results import Solution


def solve(
    problem: Problem,
    start: Floats,
    algorithm: PublishedAlgorithm,
    params: Params,
    monitor: Monitor,
    scale: float | None = None,
    box: Box = WHOLE_SPACE,
    neighbours: Neighbours | None = None,
) -> Solution:
    """Run from `start` to a critical point, or with polling to a d-stationary one.

    `scale` is a typical length of the problem, such as the spread of its data. It decides only
    whether to warn that `params` do not suit. By default it is the size of the start or the end.
    Boosts and polls stay within `box`; the problem's DC step must do so itself.
    `neighbours` gives φ at the points of a poll, if there is a faster way than one by one.
    """
    boosts, polls = SWITCHES[algorithm]
    descent = Descent(problem, params)
    line_search = LineSearch(problem, box, params, monitor)
    neighbours = neighbours or one_by_one(problem, monitor)
    direct_search = DirectSearch(problem, box, len(start), params, monitor, neighbours)

    x, objective, d_stationary = start, problem.objective(start), False
    monitor.record("start", x, objective)
    while not monitor.must_stop():
        y, objective = descent.step(x, objective)
        direction = y - x
        length = math.sqrt(direction.dot(direction))
        if descent.makes_progress(length, objective):
            if boosts and (move := line_search.boost(y, objective, direction, length)):
                x, objective, step_size = move
                monitor.record("boost", x, objective, step_size)
            else:
                x = y
                monitor.record("dca", x, objective)
        elif polls and (move := direct_search.escape(y, objective)):
            x, objective, step_size = move
            monitor.record("poll", x, objective, step_size)
            line_search.restart()
        else:
            descends = not polls and direct_search.poll(y, objective, params.eps2)
            d_stationary = not descends and monitor.stop_reason == "converged"
            x = y
            monitor.record("dca", x, objective)
            break

    if scale is None:
        scale = float(max(np.abs(start).max(), np.abs(x).max()))
    return Solution(
        x=x,
        objective=objective,
        stop_reason=monitor.stop_reason,
        d_stationary=d_stationary,
        iterations=monitor.iterations,
        poll_moves=monitor.poll_moves,
        seconds=monitor.seconds,
        warnings=descent.warnings(scale) or (direct_search.warnings() if d_stationary else ()),
    )
