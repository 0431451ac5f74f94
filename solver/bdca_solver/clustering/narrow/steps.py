"""The steps of a descent over tiles, and that descent as a kernel."""

import math
from typing import NamedTuple

from bdca_solver.arrays import Floats
from bdca_solver.clustering import descent
from bdca_solver.clustering.narrow import passes
from bdca_solver.clustering.narrow.moves import move_centre, sum_of_squares
from bdca_solver.clustering.narrow.state import Scratch, State
from bdca_solver.compiler import compilable_methods, kernel, with_fixed_types

_NEGLIGIBLE = 0.03
"""A boost leaves out each centre that would save less than this share of what another does.

Any move of a centre has its tiles scanned again, so this keeps a jump's passes in its vicinity.
"""


@compilable_methods
class TileSteps(NamedTuple):
    """The `Steps` of descent.py. They pause once the work is spent or the sums need a recount."""

    state: State
    scratch: Scratch
    anchor: Floats
    means: Floats
    destinations: Floats
    savings: Floats
    """(k,): what it would save to move each unsettled centre to its mean."""
    work_limit: int
    early_weight: float
    """Until the polishing, points move by Hartigan's factors for this weight."""
    may_boost: bool = True

    def place(self) -> None:
        passes.place(self.state, self.scratch, self.anchor, self.early_weight)

    def measure(self) -> float:
        clusters, total = self.state.clusters, 0.0
        for centre in range(len(clusters.centres)):
            saving = 0.0
            if clusters.unsettled[centre]:
                share = 1 / clusters.masses[centre] if clusters.sizes[centre] else 0.0
                for column in range(self.means.shape[1]):
                    step = clusters.residual_sums[centre, column] * share
                    self.means[centre, column] = clusters.centres[centre, column] + step
                    saving += step * clusters.residual_sums[centre, column]
            self.savings[centre], total = saving, total + saving
        return sum_of_squares(clusters) - total

    def advance(self, overshoot: float, momentum: float) -> int:
        clusters, count, least = self.state.clusters, 0, 0.0
        for centre in range(len(clusters.centres) if overshoot else 0):
            least = max(least, _NEGLIGIBLE * self.savings[centre])
        for centre in range(len(clusters.centres)):
            if clusters.unsettled[centre] and self.savings[centre] >= least:
                beyond = False
                for column in range(self.means.shape[1]):
                    mean = self.means[centre, column]
                    boost = overshoot * (mean - clusters.centres[centre, column])
                    boost += momentum * (mean - self.anchor[centre, column])
                    self.destinations[centre, column] = mean + boost
                    self.anchor[centre, column] = mean
                    beyond |= boost != 0
                move_centre(self.state, centre, self.destinations)
                clusters.unsettled[centre] = beyond
                count += 1
        self.state.work[0] += count * (10 + 3 * self.means.shape[1])
        return count

    def regroup(self, polishing: bool) -> int:
        weight = self.state.tiles.least_weight if polishing else self.early_weight
        return passes.regroup(self.state, self.scratch, weight, polishing)

    def confirm_rest(self) -> bool:
        return not math.isnan(sum_of_squares(self.state.clusters))

    def must_pause(self, boosted: bool) -> bool:
        return bool(self.state.work[0] >= self.work_limit)


take_passes = with_fixed_types(kernel(descent.take_passes))
