"""The tuned descent: boosted DC steps while many points change sides, then Hartigan's moves."""

import math
from typing import NamedTuple

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels.narrow.moves import move_centre, sum_of_squares
from bdca_solver.clustering.kernels.narrow.passes import place, regroup
from bdca_solver.clustering.kernels.narrow.state import Clusters, Scratch, State
from bdca_solver.compiler import inlined, kernel

PLACING, BOOSTING, POLISHING, SETTLED, HOPELESS = range(5)
"""A descent's stages. The last two are ends."""

Position = tuple[int, float, int]
"""How far a descent has come: its stage, its last sum of squares, and its boosts in a row."""

_MOST_MOMENTUM = 0.8
_OVERSHOOT = 0.5
_PATIENCE = 8
"""A descent is hopeless if this many more passes like its last would not reach its goal."""


class Iterates(NamedTuple):
    """The next centres, the present means and the previous means, each of shape (k, d)."""

    destinations: Floats
    means: Floats
    earlier_means: Floats


@inlined
def _find_means(clusters: Clusters, iterates: Iterates) -> float:
    """Write the means. Returns how much lower the sum of squares is about them."""
    saving = 0.0
    for centre in range(len(clusters.centres)):
        if clusters.unsettled[centre]:
            share = 1 / clusters.masses[centre] if clusters.sizes[centre] else 0.0
            for column in range(iterates.means.shape[1]):
                step = clusters.residual_sums[centre, column] * share
                iterates.means[centre, column] = clusters.centres[centre, column] + step
                saving += step * clusters.residual_sums[centre, column]
    return saving


@inlined
def _advance(state: State, iterates: Iterates, streak: int) -> int:
    """Move centres to their means, and after a streak of gains beyond. Returns how many moved.

    The boost goes on along the DC step, as BDCA's does, and along the means' last move (momentum).
    It takes no line search: a step that loses is taken back, and the next one is plain.
    """
    clusters = state.clusters
    momentum = min(_MOST_MOMENTUM, streak / (streak + 2))
    overshoot = _OVERSHOOT if streak else 0.0
    count = 0
    for centre in range(len(clusters.centres)):
        if clusters.unsettled[centre]:
            beyond = False
            for column in range(iterates.means.shape[1]):
                mean = iterates.means[centre, column]
                boost = overshoot * (mean - clusters.centres[centre, column])
                boost += momentum * (mean - iterates.earlier_means[centre, column])
                iterates.destinations[centre, column] = mean + boost
                iterates.earlier_means[centre, column] = mean
                beyond |= boost != 0
            move_centre(state, centre, iterates.destinations)
            clusters.unsettled[centre] = beyond
            count += 1
    state.work[0] += count * (10 + 3 * iterates.means.shape[1])
    return count


@kernel
def descend(
    state: State,
    scratch: Scratch,
    iterates: Iterates,
    position: Position,
    goal: float,
    tolerance: float,
    work_limit: int,
) -> Position:
    """Take passes until the descent ends, the work is spent or the sums need a recount.

    It is hopeless once it gains too slowly to get below `goal`, and counts as settled once a pass
    gains less than the share `tolerance`. `PLACING` starts from `iterates.destinations`.
    """
    stage, last_sse, streak = position
    while True:
        if stage == PLACING:
            place(state, scratch, iterates.destinations)
            stage = BOOSTING
        else:
            sse = sum_of_squares(state.clusters) - _find_means(state.clusters, iterates)
            if math.isnan(sse):
                break
            gain, last_sse = last_sse - sse, sse
            if gain < 0 and streak:
                place(state, scratch, iterates.earlier_means)
                last_sse, streak = math.inf, 0
                continue
            if gain > 0 and sse - goal > _PATIENCE * gain:
                return HOPELESS, sse, streak
            if 0 < gain < tolerance * sse and stage == POLISHING:
                return SETTLED, sse, streak
            streak = streak + 1 if stage == BOOSTING and 0 < gain < math.inf else 0
            centres_moved = _advance(state, iterates, streak)
            points_moved = regroup(state, scratch, stage == POLISHING)
            at_rest = stage == POLISHING and not points_moved
            if at_rest and not math.isnan(sum_of_squares(state.clusters)):
                return SETTLED, sse, streak
            if 2 * points_moved <= centres_moved:
                stage = POLISHING
        if state.work[0] >= work_limit:
            break
    return stage, last_sse, streak
