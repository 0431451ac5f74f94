"""The descent of `auto`: boosted DC steps while many rows change sides, then plain ones to rest.

Every kind of partition supplies `Steps`, and the rules here decide when to boost, by how much, and
when to give up. Passes over narrow data take microseconds, so for those this code is compiled.
"""

import math
from typing import Protocol

from bdca_solver.compiler import compilable

PLACING, BOOSTING, POLISHING, SETTLED, HOPELESS = range(5)
"""A descent's stages. The last two are ends."""

Position = tuple[int, float, int]
"""How far a descent has come: its stage, its last sum of squares, and its boosts in a row."""

_OVERSHOOT, _MOST_MOMENTUM = 0.5, 0.8
_PATIENCE = 8


class Steps(Protocol):
    """The state of a descent includes an anchor: at first its start, and later its last means."""

    @property
    def may_boost(self) -> bool: ...

    def place(self) -> None:
        """Put the centres on the anchor, and assign the rows to them."""

    def measure(self) -> float:
        """The sum of squares about the clusters' means; or NaN, to make the descent pause."""

    def advance(self, overshoot: float, momentum: float) -> int:
        """Move each centre to its mean m and beyond, and make m its anchor.

        It goes to m + overshoot · (m − centre) + momentum · (m − anchor). Returns how many centres
        moved: boosts end once at most half as many rows move.
        """

    def regroup(self, polishing: bool) -> int:
        """Move rows between clusters, and count them. The centres stay where they are.

        While `polishing`, the centres are the means, so a row may move whenever that lowers the
        sum of squares once both means have followed (Hartigan 1975).
        """

    def confirm_rest(self) -> bool:
        """After a pass that moved no row: whether it is certain that none should move."""

    def must_pause(self, boosted: bool) -> bool:
        """Is asked between passes, with whether the last one was boosted."""


@compilable
def is_hopeless(sse: float, gain: float, goal: float) -> bool:
    """Whether several more gains like the last would still not reach the goal."""
    return sse - goal > _PATIENCE * gain


def take_passes(steps: Steps, position: Position, goal: float, tolerance: float) -> Position:
    """Go on from `position` until the descent ends or must pause.

    A boost goes on along the DC step, as BDCA's does, and along the means' last move. It takes no
    line search: a step that loses is replaced by the plain one. A pass that gains no more than the
    share `tolerance` ends the boosts, so they cannot cycle. Once they have ended, a pass that
    gains something, but less than that share, ends the descent.
    """
    stage, last_sse, streak = position
    while True:
        if stage == PLACING:
            steps.place()
            stage = BOOSTING
        else:
            sse = steps.measure()
            if math.isnan(sse):
                break
            if sse > last_sse and streak:
                stage, streak = PLACING, 0
                continue
            gain, last_sse = last_sse - sse, sse
            if gain > 0 and is_hopeless(sse, gain, goal):
                return HOPELESS, sse, streak
            if 0 < gain < tolerance * sse and stage == POLISHING:
                return SETTLED, sse, streak
            if gain <= tolerance * sse or not steps.may_boost:
                stage = POLISHING

            streak = streak + 1 if stage == BOOSTING and gain < math.inf else 0
            momentum = min(_MOST_MOMENTUM, streak / (streak + 2))
            centres_moved = steps.advance(_OVERSHOOT if streak else 0.0, momentum)
            rows_moved = steps.regroup(stage == POLISHING)
            if stage == POLISHING and not rows_moved:
                if sse > goal:
                    return HOPELESS, sse, streak
                if steps.confirm_rest():
                    return SETTLED, sse, streak
            if 2 * rows_moved <= centres_moved:
                stage = POLISHING
        if steps.must_pause(streak > 0):
            break
    return stage, last_sse, streak
