"""The tuned descent: boosted DC steps while many points change sides, then single moves."""

import math
from typing import NamedTuple

from solver.arrays import Floats
from solver.clustering.kernels.moves import move_centre, sum_of_squares
from solver.clustering.kernels.passes import place, regroup
from solver.clustering.kernels.state import WORK, Clusters, Scratch, State
from solver.compiler import inlined, kernel

PLACING, BOOSTING, POLISHING, SETTLED, HOPELESS = range(5)
"""A descent's stages. The last two are ends."""

Course = tuple[int, float, int]
"""How far a descent has come: its stage, its last sum of squares, and its boosts in a row."""

_MOST_MOMENTUM = 0.8
_OVERSHOOT = 0.5
_PATIENCE = 8
"""A descent is hopeless if this many more passes like its last would not reach its goal."""


class Trail(NamedTuple):
    """Where a descent is going and where it has been: three arrays of shape (k, d)."""

    destinations: Floats
    means: Floats
    earlier_means: Floats


@inlined
def _find_means(clusters: Clusters, trail: Trail) -> float:
    """Write the means, and return by how much the sum of squares about them is the lower."""
    saving = 0.0
    for centre in range(len(clusters.centres)):
        if clusters.unsettled[centre]:
            share = 1 / clusters.masses[centre] if clusters.sizes[centre] else 0.0
            for column in range(trail.means.shape[1]):
                step = clusters.pulls[centre, column] * share
                trail.means[centre, column] = clusters.centres[centre, column] + step
                saving += step * clusters.pulls[centre, column]
    return saving


@inlined
def _advance(state: State, trail: Trail, streak: int) -> int:
    """Move centres to their means, and after a streak of gains beyond. Returns how many moved.

    The boost goes on along the DC step, as BDCA's does, and along the way that the means came.
    It takes no line search: a step that loses is taken back, and the next one is plain.
    """
    clusters = state.clusters
    momentum = min(_MOST_MOMENTUM, streak / (streak + 2))
    overshoot = _OVERSHOOT if streak else 0.0
    count = 0
    for centre in range(len(clusters.centres)):
        if clusters.unsettled[centre]:
            beyond = False
            for column in range(trail.means.shape[1]):
                mean = trail.means[centre, column]
                boost = overshoot * (mean - clusters.centres[centre, column])
                boost += momentum * (mean - trail.earlier_means[centre, column])
                trail.destinations[centre, column] = mean + boost
                trail.earlier_means[centre, column] = mean
                beyond |= boost != 0
            move_centre(state, centre, trail.destinations)
            clusters.unsettled[centre] = beyond
            count += 1
    state.board[WORK] += count * (10 + 3 * trail.means.shape[1])
    return count


@kernel
def descend(
    state: State,
    scratch: Scratch,
    trail: Trail,
    course: Course,
    goal: float,
    tolerance: float,
    work_limit: int,
) -> Course:
    """Take passes until the descent ends, the work is spent or the running sums are worn.

    It is hopeless once it gains too slowly to get below `goal`, and counts as settled once a pass
    gains less than the share `tolerance`. `PLACING` starts from the trail's destinations.
    """
    stage, last_sse, streak = course
    while True:
        if stage == PLACING:
            place(state, scratch, trail.destinations)
            stage = BOOSTING
        else:
            sse = sum_of_squares(state.clusters) - _find_means(state.clusters, trail)
            if math.isnan(sse):
                break
            gain, last_sse = last_sse - sse, sse
            if gain < 0 and streak:
                place(state, scratch, trail.earlier_means)
                last_sse, streak = math.inf, 0
                continue
            if gain > 0 and sse - goal > _PATIENCE * gain:
                return HOPELESS, sse, streak
            if 0 < gain < tolerance * sse and stage == POLISHING:
                return SETTLED, sse, streak
            streak = streak + 1 if stage == BOOSTING and 0 < gain < math.inf else 0
            centres_moved = _advance(state, trail, streak)
            points_moved = regroup(state, scratch, stage == POLISHING)
            at_rest = stage == POLISHING and not points_moved
            if at_rest and not math.isnan(sum_of_squares(state.clusters)):
                return SETTLED, sse, streak
            if 2 * points_moved <= centres_moved:
                stage = POLISHING
        if state.board[WORK] >= work_limit:
            break
    return stage, last_sse, streak
