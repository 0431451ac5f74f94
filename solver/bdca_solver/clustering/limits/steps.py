"""DC steps under limits: assign the frontier's rows, then move to the means and beyond."""

from bdca_solver.arrays import Floats
from bdca_solver.clustering.limits.assignment import Frontier, PricedAssignment
from bdca_solver.clustering.limits.payments import MASS, SIZE, SQUARES

_SCANS_PER_ROUND = 3
"""The passes over one frontier may cost as much as this many scans."""


class FrontierSteps:
    """The `Steps` of descent.py, over the rows near a boundary. They pause after each new scan."""

    may_boost = True

    def __init__(self, assignment: PricedAssignment, widening: float) -> None:
        self._assignment = assignment
        self.anchor = assignment.centres
        self.widening = widening
        """How much wider than usual the next frontier will be."""
        self._has_scanned, self._scan_due = False, 0
        self._frontier: Frontier
        self._means: Floats
        self._sizes: Floats

    def place(self) -> None:
        self._assignment.centres = self.anchor
        self._assignment.reassign(self._frontier)

    def take_frontier(self) -> None:
        """From the last scan."""
        assignment = self._assignment
        self._frontier = assignment.frontier(self.widening)
        self._scan_due = assignment.work + _SCANS_PER_ROUND * assignment.scan_work

    def measure(self) -> float:
        frontier = self._frontier
        sums = frontier.fixed_sums + self._assignment.sums(frontier.rows, frontier.origins)
        shifts = sums[:, :SIZE] / sums[:, MASS, None].clip(1e-300)
        self._means, self._sizes = frontier.origins + shifts, sums[:, SIZE]
        return float(sums[:, SQUARES].sum() - (sums[:, :SIZE] * shifts).sum())

    def advance(self, overshoot: float, momentum: float) -> int:
        assignment, means = self._assignment, self._means
        boost = overshoot * (means - assignment.centres) + momentum * (means - self.anchor)
        if not self._sizes.all():
            # An empty cluster's centre goes to the costliest row. Only a scan can give it rows.
            points, weights = assignment.data
            costs = weights * assignment.squares(assignment.labels, means)
            empty = self._sizes.argmin()
            means[empty], boost[empty], self._scan_due = points[costs.argmax()], 0, 0
        assignment.centres, self.anchor = means + boost, means
        return 0  # No single moves follow here, so boosts should go on while any row moves.

    def regroup(self, polishing: bool) -> int:
        assignment = self._assignment
        if assignment.work >= self._scan_due:
            assignment.scan()
            self.take_frontier()
            self._has_scanned = True
        return assignment.reassign(self._frontier) or 0

    def confirm_rest(self) -> bool:
        """That of the frontier. Only a scan can tell whether all rows are at rest."""
        return True

    def must_pause(self, boosted: bool) -> bool:
        has_scanned, self._has_scanned = self._has_scanned, False
        return has_scanned or self._assignment.must_stop()
