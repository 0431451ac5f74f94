"""The tuned descent: boosted DC steps while many points change sides, then single moves."""

import math

from solver.arrays import Floats
from solver.clustering.kernels.moves import move_centre, sum_of_squares
from solver.clustering.kernels.passes import place, regroup
from solver.clustering.kernels.state import WORK, Clusters, Scratch, State
from solver.compiler import inlined, kernel

PLACING, BOOSTING, POLISHING, SETTLED, HOPELESS = range(5)
"""A descent's stages. The last two are ends."""

MEANS, EARLIER_MEANS, DESTINATIONS = range(3)
"""The layers of a descent's trail, each of shape (k, d)."""

SSE, STREAK, GOAL, TOLERANCE = range(4)
"""A descent's notes: the last sum of squares, the gains in a row, the sum to get below, and the
share of the sum below which a gain ends the descent."""

_MOST_MOMENTUM = 0.8
_OVERSHOOT = 0.5
_PATIENCE = 8
"""A descent is hopeless if this many more passes like its last would not reach its goal."""


@inlined
def _find_means(clusters: Clusters, trail: Floats) -> float:
    """Write the means, and return by how much the sum of squares about them is the lower."""
    saving = 0.0
    for centre in range(len(clusters.centres)):
        if clusters.unsettled[centre]:
            share = 1 / clusters.masses[centre] if clusters.sizes[centre] else 0.0
            for column in range(trail.shape[2]):
                step = clusters.pulls[centre, column] * share
                trail[MEANS, centre, column] = clusters.centres[centre, column] + step
                saving += step * clusters.pulls[centre, column]
    return saving


@inlined
def _advance(state: State, trail: Floats, streak: float) -> int:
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
            for column in range(trail.shape[2]):
                mean = trail[MEANS, centre, column]
                boost = overshoot * (mean - clusters.centres[centre, column])
                boost += momentum * (mean - trail[EARLIER_MEANS, centre, column])
                trail[DESTINATIONS, centre, column] = mean + boost
                trail[EARLIER_MEANS, centre, column] = mean
                beyond |= boost != 0
            move_centre(state, centre, trail[DESTINATIONS])
            clusters.unsettled[centre] = beyond
            count += 1
    state.board[WORK] += count * (10 + 3 * trail.shape[2])
    return count


@kernel
def descend(
    state: State,
    scratch: Scratch,
    stage: int,
    trail: Floats,
    notes: Floats,
    work_limit: int,
) -> int:
    """Take passes until the descent ends, the work is spent or the sums are worn.

    Returns the stage to go on from. `PLACING` starts from the trail's destinations.
    """
    while True:
        if stage == PLACING:
            place(state, scratch, trail[DESTINATIONS])
            stage = BOOSTING
        else:
            sse = sum_of_squares(state.clusters) - _find_means(state.clusters, trail)
            if math.isnan(sse):
                return stage
            gain, notes[SSE] = notes[SSE] - sse, sse
            if gain < 0 and notes[STREAK]:
                place(state, scratch, trail[EARLIER_MEANS])
                notes[SSE], notes[STREAK] = math.inf, 0
                continue
            if gain > 0 and sse - notes[GOAL] > _PATIENCE * gain:
                return HOPELESS
            if 0 < gain < notes[TOLERANCE] * sse and stage == POLISHING:
                return SETTLED
            notes[STREAK] = notes[STREAK] + 1 if stage == BOOSTING and 0 < gain < math.inf else 0
            centres_moved = _advance(state, trail, notes[STREAK])
            points_moved = regroup(state, scratch, stage == POLISHING)
            if stage == POLISHING and not points_moved:
                return stage if math.isnan(sum_of_squares(state.clusters)) else SETTLED
            if 2 * points_moved <= centres_moved:
                stage = POLISHING
        if state.board[WORK] >= work_limit:
            return stage
