"""A compiled copy of `dc.bdca.solve` for toy problems, to run many starts quickly.

It makes the same decisions as that loop. A test checks that both give the same bits for each start.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.compiler import inlined, kernel
from bdca_solver.dc.bases import positive_basis
from bdca_solver.dc.bdca import solve
from bdca_solver.dc.boost import LARGEST_BOOST, SMALLEST_BOOST
from bdca_solver.dc.descent import HARMLESS_RISE, PATIENCE
from bdca_solver.dc.params import Params
from bdca_solver.dc.poll import LONGEST_STEP, ROUNDING
from bdca_solver.monitor import Monitor
from bdca_solver.options import SWITCHES, PublishedAlgorithm
from bdca_solver.results import Progress
from bdca_solver.toy.problem import Toy, ToyData, dc_step, objective

MULTIPLICATIONS_PER_CALL = 30_000_000
"""Compiled code cannot be stopped, so each call gets a small fraction of a second's work."""

WORK_VECTORS = 4
"""The iterate, the DC step, its direction, and the point that a poll tries."""


class Method(NamedTuple):
    """An algorithm with its parameters and basis, in a form that compiled code can read."""

    boosts: bool
    polls: bool
    max_iterations: int
    alpha: float
    eps1: float
    eps2: float
    mu: float
    eta: float
    tau: float
    gamma: float
    lambda1: float
    beta1: float
    beta2: float
    axis: Indices
    along: Floats
    shared: Floats


def run_all(
    toy: Toy,
    starts: Floats,
    algorithm: PublishedAlgorithm,
    params: Params,
    max_iterations: int,
    monitor: Monitor,
) -> Iterator[Floats]:
    """Yield, in blocks, the iterate from which each start's run takes its last DC step.

    A run that meets the iteration limit gives a row of NaN. It ends early if the monitor stops.
    """
    method = _method_for(algorithm, params, toy.dimension, max_iterations)
    evaluations = MULTIPLICATIONS_PER_CALL // (toy.data.quadratic.size + toy.data.slopes.size)
    ends, work = np.empty_like(starts), np.empty((WORK_VECTORS, toy.dimension))
    done = 0
    while done < len(starts) and not monitor.must_stop():
        count = _run_batch(toy.data, method, starts[done:], ends[done:], work, evaluations)
        if count == 0:
            # This run is too long for one call, and the plain loop can be stopped at any point.
            latest: deque[Progress] = deque(maxlen=2)
            limits = Monitor(
                max_iterations=max_iterations, callback=latest.append, cancelled=monitor.must_stop
            )
            stop_reason = solve(toy, starts[done], algorithm, params, limits).stop_reason
            if stop_reason == "cancelled":
                return
            ends[done], count = latest[0].x if stop_reason == "converged" else np.nan, 1
        yield ends[done : done + count]
        done += count


def _method_for(
    algorithm: PublishedAlgorithm, params: Params, dimension: int, max_iterations: int
) -> Method:
    basis = positive_basis(params.basis, dimension)
    numbers = [params.alpha, params.eps1, params.eps2, params.mu, *params.poll_growth]
    numbers += [params.gamma, params.lambda1, params.beta1, params.beta2]
    fields = (*map(float, numbers), basis.axis, basis.along, basis.shared)
    return Method._make((*SWITCHES[algorithm], max_iterations, *fields))


@kernel
def _run_batch(
    toy: ToyData, method: Method, starts: Floats, ends: Floats, work: Floats, evaluations: int
) -> int:
    """Run start after start until the `evaluations` of φ are used up. Returns how many ended."""
    x = work[0]
    for row in range(len(starts)):
        _copy(starts[row], x)
        converged, evaluations = _run(toy, method, x, work[1], work[2], work[3], evaluations)
        if evaluations < 0:
            return row
        for i in range(len(x)):
            ends[row, i] = x[i] if converged else math.nan
    return len(starts)


@inlined
def _run(
    toy: ToyData,
    method: Method,
    x: Floats,
    y: Floats,
    direction: Floats,
    probe: Floats,
    evaluations: int,
) -> tuple[bool, int]:
    """Run from x, in place. Returns whether it converged, and the evaluations that are left."""
    value, mu = objective(toy, x), method.mu
    trial, last_trial_accepted = 0.0, False
    lowest, shortest, idle_steps = math.inf, math.inf, 0
    for _ in range(method.max_iterations):
        evaluations -= 2
        if evaluations < 0:
            break
        value, length = _descend(toy, x, value, y, direction)
        idle_steps = 0 if value < lowest or length < shortest else idle_steps + 1
        lowest, shortest = value, min(length, shortest)

        if length > method.eps1 and idle_steps < PATIENCE:
            step_size = trial if method.boosts else 0.0
            while step_size > 0 and evaluations >= 0:
                evaluations -= 1
                for i in range(len(x)):
                    x[i] = y[i] + step_size * direction[i]
                boosted, distance = objective(toy, x), step_size * length
                if boosted < value - method.alpha * distance * distance:
                    value = boosted
                    break
                step_size *= method.beta1
                if step_size < SMALLEST_BOOST:
                    step_size = 0.0
            if step_size == 0:
                _copy(y, x)
            accepted = step_size == trial
            growth = method.gamma if accepted and last_trial_accepted else 1.0
            trial = min(growth * step_size, LARGEST_BOOST) if step_size > 0 else method.lambda1
            last_trial_accepted = accepted
        elif method.polls:
            mu = min(max(method.eta * mu + method.tau, method.eps2), LONGEST_STEP)
            while True:
                evaluations -= len(method.axis)
                best = _poll(toy, method, y, value, mu, probe)
                if best >= 0:
                    break
                if mu <= method.eps2 or evaluations < 0:
                    return True, evaluations
                mu *= method.beta2
            _move(method, y, best, mu, x)
            value = objective(toy, x)
            trial, last_trial_accepted = 0.0, False
            lowest, shortest = math.inf, math.inf
        else:
            return True, evaluations
    return False, evaluations


@inlined
def _descend(
    toy: ToyData, x: Floats, value: float, y: Floats, direction: Floats
) -> tuple[float, float]:
    """Fill in the DC step and its direction; return the objective there and the step's length."""
    dc_step(toy, x, direction, y)
    stepped = objective(toy, y)
    if stepped - value > HARMLESS_RISE * (1 + abs(value)):
        _copy(x, y)
    squares = 0.0
    for i in range(len(x)):
        direction[i] = y[i] - x[i]
        squares += direction[i] * direction[i]
    return min(value, stepped), math.sqrt(squares)


@inlined
def _poll(toy: ToyData, method: Method, y: Floats, value: float, mu: float, probe: Floats) -> int:
    """The best direction that improves on y, or −1."""
    best, steepest = -1, -ROUNDING * abs(value)
    for direction in range(len(method.axis)):
        _move(method, y, direction, mu, probe)
        change = objective(toy, probe) - value
        if change < steepest:
            best, steepest = direction, change
    return best


@inlined
def _move(method: Method, y: Floats, direction: int, mu: float, moved: Floats) -> None:
    for i in range(len(y)):
        moved[i] = y[i] + mu * method.shared[direction]
    moved[method.axis[direction]] += mu * method.along[direction]


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]
