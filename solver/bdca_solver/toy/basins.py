"""Where the runs from many random starts end: the paper's Table 1."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bdca_solver.arrays import Counters, Floats
from bdca_solver.dc.bases import positive_basis
from bdca_solver.dc.descent import scale_warnings
from bdca_solver.dc.params import Params
from bdca_solver.dc.poll import ROUNDING, precision_warnings
from bdca_solver.monitor import Monitor
from bdca_solver.options import PublishedAlgorithm
from bdca_solver.results import Notice
from bdca_solver.toy.batch import run_all
from bdca_solver.toy.problem import Toy

BLOCK_VALUES = 200_000
"""Starts are drawn, run and counted in blocks of this size, which bounds the memory."""


@dataclass(frozen=True, slots=True)
class Basins:
    """Distinct end points, the lowest objective first, and a sample of the starts."""

    points: Floats
    """Shape (b, dimension)."""
    counts: Counters
    """Shape (b,): how many runs ended at each point."""
    sample_starts: Floats
    """Shape (s, dimension)."""
    sample_basins: Counters
    """Shape (s,): the index of the point that each leads to, or −1 if that is not listed."""
    finished: int
    """How many runs ended, at a point that is listed or not."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Multistart:
    """One algorithm, run from random starts in a box. The seed gives each start a number."""

    toy: Toy
    algorithm: PublishedAlgorithm
    params: Params
    box: tuple[float, float]
    seed: int
    max_iterations: int
    max_basins: int

    def starts(self, numbers: range) -> Floats:
        """The starts with those numbers. They do not depend on how the job is split."""
        stream = np.random.PCG64(self.seed).advance(numbers.start * self.toy.dimension)
        return np.random.Generator(stream).uniform(*self.box, (len(numbers), self.toy.dimension))

    def count(
        self, numbers: range, sample_size: int, monitor: Monitor, advance: Callable[[float], None]
    ) -> Basins:
        """Run those starts until the monitor stops. `advance` is told the share that is done."""
        nothing = np.empty((0, self.toy.dimension))
        total, done = self._tally(nothing, nothing, 0), 0
        while done < len(numbers) and not monitor.must_stop():
            starts = self.starts(numbers[done : done + BLOCK_VALUES // self.toy.dimension])
            ends = [nothing]
            for batch in run_all(
                self.toy, starts, self.algorithm, self.params, self.max_iterations, monitor
            ):
                ends.append(batch)
                done += len(batch)
                advance(done / len(numbers))
            block = self._tally(starts, np.vstack(ends), sample_size - len(total.sample_starts))
            total = self.merge([total, block])
        return total

    def merge(self, tallies: Sequence[Basins]) -> Basins:
        """Add up counts, and keep the lowest `max_basins` points.

        Their counts are exact: a point that is among the lowest of all was kept in every tally.
        """
        points = np.concatenate([tally.points for tally in tallies])
        order = np.lexsort((*points.T[::-1], self.toy.objectives(points)))
        ordered = points[order]
        is_new = np.ones(len(points), dtype=np.bool_)
        is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
        ranks = np.empty(len(points), dtype=np.int64)
        ranks[order] = np.cumsum(is_new) - 1
        counts = np.bincount(ranks, weights=np.concatenate([tally.counts for tally in tallies]))

        ranks[ranks >= self.max_basins] = -1
        ranks_by_tally = np.split(ranks, np.cumsum([len(tally.points) for tally in tallies])[:-1])
        sample_basins = [
            np.append(new_index, -1)[tally.sample_basins]
            for new_index, tally in zip(ranks_by_tally, tallies, strict=True)
        ]
        return Basins(
            points=ordered[is_new][: self.max_basins],
            counts=counts[: self.max_basins].astype(np.int64),
            sample_starts=np.concatenate([tally.sample_starts for tally in tallies]),
            sample_basins=np.concatenate(sample_basins),
            finished=sum(tally.finished for tally in tallies),
        )

    def are_d_stationary(self, points: Floats) -> list[bool]:
        """For each point, whether a poll at ε₂ finds no descent."""
        return [not changes.min() < -ROUNDING * abs(at) for changes, at in self._polls(points)]

    def warnings(self, points: Floats) -> tuple[Notice, ...]:
        """Warnings about the counts at these points, or about their test for d-stationarity."""
        notices = scale_warnings(self.params, self.toy.scale)
        for changes, objective in self._polls(points[:1]):
            notices = notices or precision_warnings(changes, objective, self.params.eps2)
        if (shortfall := self.params.eps1 * self.toy.distance_per_step) > self.params.eps2:
            detail = (
                f"With this eps1 and rho, a run may stop up to {shortfall:.3g} short of the point "
                "at which it is counted. Make one of them smaller in `params`."
            )
            notices += (Notice("early_stops", detail),)
        return notices

    def _polls(self, points: Floats) -> Iterator[tuple[Floats, float]]:
        """For each point, what each step of a poll at ε₂ changes in φ, and φ itself.

        What the steps add to each term is worked out once, as evaluating φ at every step from a
        thousand points could take a minute.
        """
        toy, origin = self.toy.data, np.zeros(self.toy.dimension)
        basis = positive_basis(self.params.basis, len(origin))
        steps = np.array([basis.move(origin, r, self.params.eps2) for r in range(len(basis))])
        quadratic_changes = ((steps @ toy.quadratic) * steps).sum(axis=1) / 2
        term_changes, firsts = steps @ toy.slopes.T, toy.first_terms[:-1]
        for point, objective in zip(points, self.toy.objectives(points), strict=True):
            terms = toy.slopes @ point + toy.offsets
            maxima = np.maximum.reduceat(terms + term_changes, firsts, axis=1)
            rises = (maxima - np.maximum.reduceat(terms, firsts)).sum(axis=1)
            yield (
                steps @ (toy.quadratic @ point + toy.linear) + quadratic_changes - rises,
                objective,
            )

    def _tally(self, starts: Floats, ends: Floats, sample_size: int) -> Basins:
        """One entry for each finished run, at the point that its last steps approach.

        That point depends only on which terms are largest, so all runs to one point give the
        same bits, and merging them needs no tolerance.
        """
        finished = ~np.isnan(ends[:, 0])
        points = self.toy.targets(ends[finished])
        sample = np.where(finished, np.cumsum(finished) - 1, -1)[:sample_size]
        counts = np.ones(len(points), dtype=np.int64)
        return Basins(points, counts, starts[: len(sample)], sample, len(points))
