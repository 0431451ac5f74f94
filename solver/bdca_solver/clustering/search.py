"""A local minimum, and the direct searches that lead from it to lower ones."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from bdca_solver.clustering.centres import Centres, squares_between
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.incumbent import GAIN, Incumbent
from bdca_solver.clustering.jumps import Agenda, JumpPricer, Jumps, jumps_to_halves
from bdca_solver.clustering.proposals import crossover, rank_exchanges
from bdca_solver.clustering.rows import Budget, Partition, Prices, Rows
from bdca_solver.clustering.seeding import fill_empty
from bdca_solver.results import Step

_WORTHWHILE = 3e-4
"""The share of the sum of squares that a certain gain must be, to be taken past a work limit."""
_WORK_OF_RANKING = 200_000
_CHANGED = 0.01
"""A cluster has changed if its centre's move alone adds this share of a mean cluster's squares."""


class Search:
    """`descend` comes first. Each other method then tries moves of one kind.

    The work that they count for their own steps is fitted to profiles, in the partition's unit.
    """

    _ranking_work = 4
    """The work of ranking the exchanges, for each value of the rows."""

    def __init__(
        self,
        rows: Rows,
        partition: Partition,
        random: np.random.Generator,
        incumbent: Incumbent,
    ) -> None:
        self.partition = partition
        self.centres = partition.centres.copy()
        """The lowest local minimum of this search, once it has descended."""
        self.sse = math.inf
        self._k = self.centres.shape[0]
        self._rows = rows
        self._random = random
        self._incumbent = incumbent
        self._own_work = 0
        self._agenda = Agenda(self._k)
        self._jumped_from: Centres | None = None

    @property
    def work(self) -> int:
        return self._own_work + self.partition.work

    @property
    def _has_local_minima(self) -> bool:
        return bool(self._k > 1)

    def descend(self) -> None:
        """From the start to the first local minimum, with each pass as an iterate."""
        self._offer("start" if self._incumbent.sse == math.inf else "search")
        if self._incumbent.monitor.must_stop():
            return
        start = None
        # A descent fills empty clusters too, but only one in each pass.
        if not self.partition.masses.all():
            start = fill_empty(self._rows, self.centres, self._nearest(), self._random)
        self._descend_in_view(start)

    def settle(self, tolerance: float = 0.0) -> None:
        """After rough descents, go on from the best centres: to that tolerance, or else to rest."""
        if self.partition.tolerance > tolerance and not self._incumbent.monitor.must_stop():
            self.partition.tolerance, self.sse = tolerance, math.inf
            self._descend_in_view(self.centres)

    def exchange(self, more_work: float, least_surplus: float = _WORTHWHILE) -> None:
        """Split some clusters and give up as many, in batches that halve when they fail.

        Once the work is spent, it makes only the exchanges that are certain to gain, and only if
        together they gain the share `least_surplus` of the sum of squares.
        """
        work_limit = self.work + more_work
        count = 1 + self._k // 8
        while self._can_gain():
            exchanges = rank_exchanges(self._price_exchanges())
            hopeful = min(count, len(exchanges.split)) if self.work < work_limit else 0
            self._own_work += _WORK_OF_RANKING
            certain = exchanges.certain if exchanges.surplus > least_surplus * self.sse else 0
            count = max(hopeful, certain)
            while count and not self._attempt(exchanges.applied(self.centres, count)):
                count = count // 2 if self._can_gain() else 0
                if self.work >= work_limit:
                    count = min(count, certain)
            if not count:
                return

    def jump(self, budget: Budget) -> None:
        """Try one centre at a time in another place."""
        self._try(self._next_jump, budget)

    def inherit(self, donors: Sequence[Centres], budget: Budget) -> None:
        """Try regions of other local minima in place of this one's."""
        turns = itertools.cycle(donors)

        def child() -> Centres:
            self._own_work += 30_000 + 4 * self.centres.size
            return crossover(self.centres, next(turns), self._random)

        self._try(child, budget)

    def _descend_in_view(self, start: Centres | None) -> None:
        def watch(boosted: bool) -> None:
            self._offer("boost" if boosted else "dca")

        self._keep("dca", self.partition.descend(start, watch=watch))

    def _next_jump(self) -> Centres:
        before, self._jumped_from = self._jumped_from, self.centres
        if before is not None and before is not self.centres:
            shifts = self.partition.masses * squares_between(before, self.centres)
            self._agenda.forget(shifts > _CHANGED * self.sse / self._k)
        if self._agenda.is_spent:
            self._agenda.renew(self._price_jumps())
        return self._agenda.next_start(self.centres)

    def _price_jumps(self) -> Jumps:
        if isinstance(self.partition, JumpPricer):
            return self.partition.price_jumps(self.centres, self._random)
        self._own_work += _WORK_OF_RANKING
        return jumps_to_halves(self._price_exchanges())

    def _price_exchanges(self) -> Prices:
        labels = self.partition.labels_at(self.centres)
        self._own_work += self._ranking_work * self._rows.values
        return self._rows.price_exchanges(labels, self.centres, self._random)

    def _nearest(self) -> Nearest:
        """What guides the random draws of rows and centres."""
        self._own_work += self._rows.labelling_work(self._k)
        return self._rows.two_nearest(self.centres)

    def _try(self, propose: Callable[[], Centres], budget: Budget) -> None:
        end, last_end = self.work + budget.patience, self.work + budget.most
        while self.work < min(end, last_end) and self._can_gain():
            before = self.sse
            if self._attempt(propose()):
                earned = budget.reward * (1 - self.sse / before)
                end = min(end + earned, self.work + budget.patience)

    def _can_gain(self) -> bool:
        return self.sse > 0 and self._has_local_minima and not self._incumbent.monitor.must_stop()

    def _attempt(self, start: Centres) -> bool:
        return self._keep("search", self.partition.descend(start, self.sse))

    def _keep(self, step: Step, sse: float) -> bool:
        better = sse < self.sse * (1 - GAIN)
        if better:
            self.centres, self.sse = self.partition.centres.copy(), sse
            if self.partition.tolerance:
                self._incumbent.offer(step, self.centres, sse)
            else:
                self._incumbent.offer_minimum(step, self.centres, sse)
        self._incumbent.advance(self.work)
        return better

    def _offer(self, step: Step) -> None:
        self._incumbent.offer(step, self.partition.centres, self.partition.sum_of_squares())
