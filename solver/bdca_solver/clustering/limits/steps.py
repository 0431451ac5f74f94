"""DC steps under limits: assign the frontier's rows, then move to the means and beyond."""

import math

from bdca_solver.clustering.kernels.limits.rows import MASS, SIZE, SQUARES
from bdca_solver.clustering.limits.assignment import Frontier, PricedAssignment

_MOST_MOMENTUM, _OVERSHOOT = 0.8, 0.5
_SCANS_PER_ROUND = 3
"""The passes over one frontier may cost as much as this many scans."""


class BoostedSteps:
    """Moves the assignment's centres. As without limits, a boost that loses is taken back."""

    def __init__(self, assignment: PricedAssignment) -> None:
        self._assignment = assignment
        self.means = assignment.centres
        """The clusters' means under the best labels so far, whose sum of squares is `sse`."""
        self.sse = math.inf
        self.streak = 0
        """How many passes in a row have gained."""
        self.at_rest = False

    def take_passes(self, frontier: Frontier) -> bool:
        """Take DC steps until no row moves or a new scan is due. False if the run must stop."""
        assignment = self._assignment
        work_limit = assignment.work + _SCANS_PER_ROUND * assignment.scan_work
        while (moves := assignment.reassign(frontier)) is not None:
            self.at_rest = not moves and not self.streak and self.sse < math.inf
            if self.at_rest:
                return True
            sums = frontier.fixed_sums + assignment.sums(frontier.rows, frontier.origins)
            residuals = sums[:, :SIZE]
            shifts = residuals / sums[:, MASS, None].clip(1e-300)
            sse = float(sums[:, SQUARES].sum() - (residuals * shifts).sum())
            if sse > self.sse and self.streak:
                assignment.centres, self.streak = self.means, 0
                continue
            means = frontier.origins + shifts
            self.streak = self.streak + 1 if moves and sse < self.sse < math.inf else 0
            boost = _OVERSHOOT * (means - assignment.centres)
            boost += min(_MOST_MOMENTUM, self.streak / (self.streak + 2)) * (means - self.means)
            self.means, self.sse = means, sse
            assignment.centres = means + boost if self.streak else means
            if not sums[:, SIZE].all():
                self._reseed(int(sums[:, SIZE].argmin()))
                return True
            if assignment.work >= work_limit:
                return True
        return False

    def _reseed(self, empty: int) -> None:
        """Put the centre of an empty cluster on the row that adds most to the sum of squares."""
        assignment = self._assignment
        points, weights = assignment.data
        squares = assignment.squares(assignment.labels, self.means)
        self.means[empty], self.streak = points[(weights * squares).argmax()], 0
        assignment.centres = self.means
