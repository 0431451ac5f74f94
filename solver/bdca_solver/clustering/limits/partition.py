"""The descent under limits: DC steps whose subproblem is a transportation problem.

The least sum of squares over all labels that keep the limits is a minimum of convex functions of
the centres, so it is DC, as the plain one is. A DC step assigns the rows and moves to the means.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.descent import BOOSTING, PLACING, SETTLED, is_hopeless, take_passes
from bdca_solver.clustering.incumbent import GAIN
from bdca_solver.clustering.limits.assignment import PricedAssignment
from bdca_solver.clustering.limits.packing import pack
from bdca_solver.clustering.limits.rounding import pin_heavy_rows, round_off, use_room
from bdca_solver.clustering.limits.steps import FrontierSteps
from bdca_solver.clustering.narrow.blocks import two_nearest
from bdca_solver.clustering.rows import Watch
from bdca_solver.clustering.threads import ThreadPool

_OUTSET = PLACING, math.inf, 0
_MOST_IDLE_ROUNDS = 3
"""After this many rounds without a gain, the assignment is solved at fixed centres."""
_SAMPLE_TOLERANCE, _SPLIT_TOLERANCE = 1e-5, 1e-6
"""On a sample, and where rows may be split, a descent ends once a round gains only this share."""


class Labelling(NamedTuple):
    """Centres, and labels for them that keep the limits."""

    centres: Floats
    labels: Indices
    prices: Floats
    sse: float
    settled: bool = False
    """Whether it is the end of a descent."""

    def improves_on(self, other: "Labelling | None") -> bool:
        """By the rule of `Incumbent`: a local minimum yields only to one that is clearly lower."""
        if other is None:
            return True
        if other.settled:
            return self.sse < other.sse * (1 - GAIN)
        return self.sse < other.sse * (1 + GAIN * self.settled)


class LimitedPartition:
    """A `Partition` that keeps the limits. `offer` receives each labelling that it reports.

    Without `offer` it is rough, for a sample: it stops early, and may exceed a limit on weights.
    """

    def __init__(
        self,
        assignment: PricedAssignment,
        pool: ThreadPool,
        offer: Callable[[Labelling], None] | None = None,
    ) -> None:
        self._assignment = assignment
        self._pool = pool
        self._offer = offer
        self.tolerance = 0.0 if offer else _SAMPLE_TOLERANCE
        self._lowest: Labelling | None = None
        assignment.start()
        assignment.solve(roughly=True)
        self._present = self._labelling(assignment.labels)._replace(sse=math.inf)
        if not self._report_progress() and (labels := pack(assignment)) is not None:
            self._report(self._labelling(labels))

    @property
    def centres(self) -> Floats:
        return self._present.centres

    @property
    def masses(self) -> Floats:
        weights = self._assignment.data.weights
        return np.asarray(np.bincount(self._present.labels, weights, len(self.centres)), float)

    @property
    def work(self) -> int:
        return self._assignment.work

    def sum_of_squares(self) -> float:
        return self._present.sse

    def labels_at(self, centres: Floats) -> Indices:
        """Those of the lowest local minimum. The `Assigner` keeps the labels of any other."""
        return (self._lowest or self._present).labels

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        assignment = self._assignment
        if start is not None:
            self._move_to(start)
        if not self._alternate(goal, watch, widening=1 if start is None else math.inf):
            return math.inf
        if self._offer and not assignment.is_exact and not self._keep_weights(goal):
            return math.inf
        self._report(self._labelling(assignment.labels)._replace(settled=True))
        return self._present.sse

    def _move_to(self, start: Floats) -> None:
        """Begin from the lowest minimum. A centre that moves takes the prices of its new place."""
        assignment, known = self._assignment, self._lowest or self._present
        assignment.centres, assignment.labels = start.copy(), known.labels.copy()
        places = two_nearest(start, known.centres, self._pool).labels
        stays = (start == known.centres).all(axis=1)
        assignment.prices = np.where(stays, known.prices, known.prices.take(places, axis=1))

    def _alternate(self, goal: float, watch: Watch | None, widening: float = 1) -> bool:
        """Take rounds of a scan and some passes until they come to rest. False if it gives up."""
        assignment = self._assignment
        tolerance = self.tolerance or (0.0 if assignment.is_exact else _SPLIT_TOLERANCE)
        steps = FrontierSteps(assignment, widening)
        stage, sse, streak = _OUTSET
        lowest, idle_rounds, prices_reset = math.inf, 0, False
        while True:
            if stage in (PLACING, SETTLED):
                if not assignment.scan() and stage == SETTLED:
                    break
                steps.take_frontier()
                stage = PLACING
            else:
                stage = BOOSTING  # The steps have taken a new frontier, which brings new moves.
            # A frontier comes to rest before all rows do, so the goal applies to whole rounds.
            stage, sse, streak = take_passes(steps, (stage, sse, streak), math.inf, 0.0)
            gain, lowest = max(lowest - sse, 0), min(lowest, sse)
            if assignment.must_stop() or is_hopeless(lowest, gain, goal):
                return False
            idle_rounds = 0 if gain > tolerance * lowest else idle_rounds + 1
            steps.widening = 4.0**idle_rounds
            if idle_rounds >= (1 if tolerance else _MOST_IDLE_ROUNDS):
                assignment.centres, labels = steps.anchor, assignment.labels.copy()
                assignment.solve()
                unchanged = np.array_equal(labels, assignment.labels)
                if tolerance or unchanged or idle_rounds >= 2 * _MOST_IDLE_ROUNDS:
                    break
                stage, sse, streak = _OUTSET  # The centres are not yet the means of these labels.
            if watch and self._report_progress(steps.anchor):
                watch(streak > 0)
            # No optimal price need exceed the sum of squares. One that is left over from a far
            # start would drown the distances in rounding error.
            if not prices_reset and assignment.largest_price() > 1000 * lowest:
                assignment.prices[:] = 0
                prices_reset, (stage, sse, streak) = True, _OUTSET
        return not assignment.must_stop()

    def _keep_weights(self, goal: float) -> bool:
        """From a local minimum at which rows may be split to one at which none is."""
        assignment = self._assignment
        if self._labelling(assignment.labels).sse >= goal:
            return False
        with pin_heavy_rows(assignment) as any_pinned:
            rounded = (not any_pinned or self._alternate(goal, None)) and round_off(assignment)
        sse = self._labelling(assignment.labels).sse if rounded else math.inf
        # A quick repair on the way down may have been luckier.
        if self._lowest and not self._lowest.settled and self._lowest.sse < sse:
            assignment.centres, assignment.labels = self._lowest.centres, self._lowest.labels.copy()
            return not assignment.must_stop() and use_room(assignment)
        return rounded

    def _report_progress(self, means: Floats | None = None) -> bool:
        """Report the labels as they stand, with a quick repair if they need one and it works."""
        assignment, labels = self._assignment, self._assignment.labels
        capacity, weights = assignment.capacity, assignment.data.weights
        if self._offer and not assignment.is_exact and not capacity.allows(labels, weights):
            labels = assignment.filled(labels)
            if not capacity.allows(labels, weights):
                return False
        self._report(self._labelling(labels, centres=means))
        return True

    def _report(self, labelling: Labelling) -> None:
        self._present = labelling
        if labelling.improves_on(self._lowest):
            self._lowest = labelling
        if self._offer:
            self._offer(labelling)

    def _labelling(self, labels: Indices, centres: Floats | None = None) -> Labelling:
        assignment = self._assignment
        centres = (assignment.centres if centres is None else centres).copy()
        sse = float((assignment.data.weights * assignment.squares(labels, centres)).sum())
        return Labelling(centres, labels.copy(), assignment.prices.copy(), sse)
