"""`solver.bdca.solve` for the toy, compiled, to run a million starts in seconds.

It repeats that loop decision by decision. A test holds the two to the same bits, start by start.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.compiler import inlined, kernel
from solver.dc.bases import positive_basis
from solver.dc.bdca import SWITCHES, Algorithm, solve
from solver.dc.boost import LARGEST_BOOST, SMALLEST_BOOST
from solver.dc.descent import HARMLESS_RISE, PATIENCE
from solver.dc.params import Params
from solver.dc.poll import LONGEST_STEP, ROUNDING
from solver.monitor import Monitor
from solver.results import Progress
from solver.toy.kernels import ToyData, dc_step, objective
from solver.toy.problem import Toy

MULTIPLICATIONS_PER_CALL = 30_000_000
"""Compiled code cannot be stopped, so each call gets a small fraction of a second's work."""

WORK_VECTORS = 4


class Rules(NamedTuple):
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
    algorithm: Algorithm,
    params: Params,
    max_iterations: int,
    monitor: Monitor,
) -> Iterator[Floats]:
    """Yield, in blocks, the iterate from which each start's run takes its last DC step.

    A run that meets the iteration limit gives a row of NaN. The blocks end when the monitor says.
    """
    rules = _rules_for(algorithm, params, toy.dimension, max_iterations)
    budget = MULTIPLICATIONS_PER_CALL // (toy.data.quadratic.size + toy.data.slopes.size)
    ends, work = np.empty_like(starts), np.empty((WORK_VECTORS, toy.dimension))
    done = 0
    while done < len(starts) and not monitor.must_stop():
        count = _run_batch(toy.data, rules, starts[done:], ends[done:], work, budget)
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


def _rules_for(algorithm: Algorithm, params: Params, dimension: int, max_iterations: int) -> Rules:
    basis = positive_basis(params.basis, dimension)
    numbers = [params.alpha, params.eps1, params.eps2, params.mu, *params.poll_growth]
    numbers += [params.gamma, params.lambda1, params.beta1, params.beta2]
    fields = (*map(float, numbers), basis.axis, basis.along, basis.shared)
    return Rules._make((*SWITCHES[algorithm], max_iterations, *fields))


@kernel
def _run_batch(
    toy: ToyData, rules: Rules, starts: Floats, ends: Floats, work: Floats, budget: int
) -> int:
    """Run from one start after another while `budget` evaluations last; return how many ended."""
    x = work[0]
    for row in range(len(starts)):
        _copy(starts[row], x)
        converged, budget = _run(toy, rules, x, work[1], work[2], work[3], budget)
        if budget < 0:
            return row
        for i in range(len(x)):
            ends[row, i] = x[i] if converged else math.nan
    return len(starts)


@inlined
def _run(
    toy: ToyData, rules: Rules, x: Floats, y: Floats, direction: Floats, probe: Floats, budget: int
) -> tuple[bool, int]:
    value, mu = objective(toy, x), rules.mu
    trial, last_trial_held = 0.0, False
    lowest, shortest, idle_steps = math.inf, math.inf, 0
    for _ in range(rules.max_iterations):
        budget -= 2
        if budget < 0:
            break
        value, length = _descend(toy, x, value, y, direction)
        idle_steps = 0 if value < lowest or length < shortest else idle_steps + 1
        lowest, shortest = value, min(length, shortest)

        if length > rules.eps1 and idle_steps < PATIENCE:
            step_size = trial if rules.boosts else 0.0
            while step_size > 0 and budget >= 0:
                budget -= 1
                for i in range(len(x)):
                    x[i] = y[i] + step_size * direction[i]
                boosted, distance = objective(toy, x), step_size * length
                if boosted < value - rules.alpha * distance * distance:
                    value = boosted
                    break
                step_size *= rules.beta1
                if step_size < SMALLEST_BOOST:
                    step_size = 0.0
            if step_size == 0:
                _copy(y, x)
            held = step_size == trial
            growth = rules.gamma if held and last_trial_held else 1.0
            trial = min(growth * step_size, LARGEST_BOOST) if step_size > 0 else rules.lambda1
            last_trial_held = held
        elif rules.polls:
            mu = min(max(rules.eta * mu + rules.tau, rules.eps2), LONGEST_STEP)
            while True:
                budget -= len(rules.axis)
                best = _poll(toy, rules, y, value, mu, probe)
                if best >= 0:
                    break
                if mu <= rules.eps2 or budget < 0:
                    return True, budget
                mu *= rules.beta2
            _move(rules, y, best, mu, x)
            value = objective(toy, x)
            trial, last_trial_held = 0.0, False
            lowest, shortest = math.inf, math.inf
        else:
            return True, budget
    return False, budget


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
def _poll(toy: ToyData, rules: Rules, y: Floats, value: float, mu: float, probe: Floats) -> int:
    """The best direction that improves on y, or −1."""
    best, steepest = -1, -ROUNDING * abs(value)
    for direction in range(len(rules.axis)):
        _move(rules, y, direction, mu, probe)
        change = objective(toy, probe) - value
        if change < steepest:
            best, steepest = direction, change
    return best


@inlined
def _move(rules: Rules, y: Floats, direction: int, mu: float, moved: Floats) -> None:
    for i in range(len(y)):
        moved[i] = y[i] + mu * rules.shared[direction]
    moved[rules.axis[direction]] += mu * rules.along[direction]


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]
