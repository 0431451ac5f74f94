"""`minimize`: the published algorithms on a problem of the user's own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Floats
from bdca_solver.dc.bdca import solve
from bdca_solver.dc.box import Bounds, Box, ClippedSteps, as_box
from bdca_solver.dc.guard import Guarded
from bdca_solver.dc.neighbours import BatchObjective, CoordinateObjective, of_user
from bdca_solver.dc.params import Params, ParamsLike, as_params
from bdca_solver.dc.problem import Problem, Split, SplitProblem, StepProblem
from bdca_solver.dc.subproblem import NumericalSteps
from bdca_solver.errors import InputError
from bdca_solver.monitor import Callback, Monitor
from bdca_solver.options import SWITCHES, PublishedAlgorithm
from bdca_solver.results import Solution


def minimize(
    problem: SplitProblem | StepProblem | Split | Problem,
    start: ArrayLike,
    *,
    bounds: Bounds | None = None,
    batch_objective: BatchObjective | None = None,
    coordinate_objective: CoordinateObjective | None = None,
    algorithm: PublishedAlgorithm = "bdca_plus",
    params: ParamsLike = None,
    time_limit_s: float | None = None,
    max_iterations: int | None = None,
    callback: Callback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Solution:
    """Minimize φ = g − h from `start`, shape (m,), where g is smooth and both are convex.

    `problem` is a `SplitProblem`, a `StepProblem`, or any object with the methods of either.
    `bounds` is `(low, high)`, each a number, m numbers or None; no function is called outside them.
    Polls are much faster with one of two other ways to compute φ. `batch_objective(points)` gives
    it for each row. `coordinate_objective(x, axes, values)` gives it for each j, at x with only
    `x[axes[j]]` changed, to `values[j]`.
    `callback` sees each iterate, and stops the run by returning True. `cancelled` is asked more
    often than that. A run that is stopped returns its best point.

    Raises ValueError if the problem is unbounded below or returns NaN, or if one of those two is
    seen to disagree with it.
    """
    if algorithm not in SWITCHES:
        raise InputError(f"algorithm must be one of {', '.join(SWITCHES)}, not {algorithm!r}")
    params = as_params(params)
    x = _as_vector(start)
    box = as_box(bounds, x)
    monitor = Monitor(time_limit_s, max_iterations, callback, cancelled)
    steps = _with_dc_step(problem, box, params, monitor)
    guarded = Guarded(steps, box, monitor)
    if guarded.objective(x) == math.inf:
        raise InputError("the objective is infinite at start")
    clipped = ClippedSteps(guarded, box)
    neighbours = of_user(guarded, batch_objective, coordinate_objective, monitor)
    solution = solve(clipped, x, algorithm, params, monitor, box=box, neighbours=neighbours)
    stuck = solution.stop_reason == "converged" and not solution.d_stationary
    mismatches = tuple(steps.mismatches.values()) if isinstance(steps, NumericalSteps) else ()
    warnings = mismatches + solution.warnings + (clipped.warnings() if stuck else ())
    return replace(solution, warnings=warnings)


def _with_dc_step(problem: object, box: Box, params: Params, monitor: Monitor) -> Problem:
    if isinstance(problem, Problem):
        if params.rho is not None:
            raise InputError("params.rho would be ignored, as the problem brings its own DC step")
        return problem
    if isinstance(problem, Split):
        return NumericalSteps(problem, box, params.rho or 0.0, monitor)
    raise TypeError(
        "problem must be a SplitProblem(g, gradient, h, subgradient), a "
        "StepProblem(objective, dc_step), or an object with the methods of either, "
        f"not {type(problem).__name__}"
    )


def _as_vector(start: ArrayLike) -> Floats:
    x = np.array(start, dtype=np.float64, ndmin=1)
    if x.ndim != 1 or x.size == 0:
        raise InputError(f"start must be a flat list of numbers, not one of shape {x.shape}")
    if not np.isfinite(x).all():
        raise InputError("start must be finite")
    return x
