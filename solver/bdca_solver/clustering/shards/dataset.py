"""Passes over all shards. Results are put together in the shards' order, which fixes their bits."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_solver.clustering.shards import passes
from bdca_solver.clustering.shards.passes import Chances, Frame, Question, Shard, Survey, Tally
from bdca_solver.clustering.shards.runner import Cancelled, Result, Runner
from bdca_solver.clustering.task import OVERFLOW, UNFIT_WEIGHTS, power_of_two
from bdca_solver.errors import InputError, RowError


class Dataset:
    """Shards that a runner keeps. Making one reads and checks them all."""

    def __init__(self, runner: Runner, kept: Sequence[Any], cancelled: Cancelled) -> None:
        self._runner, self._kept, self._cancelled = runner, kept, cancelled
        surveys = self._survey()
        self.rows = sum(each.rows for each in surveys)
        self.columns = surveys[0].columns
        self.counted = sum(each.counted for each in surveys)
        """How many rows have a positive weight."""
        if not self.counted:
            raise InputError(UNFIT_WEIGHTS)
        self.frame = Frame(weight=power_of_two(max(each.heaviest for each in surveys)))
        self.mass = math.fsum(each.heaviest / self.frame.weight * each.mass for each in surveys)

    def draw(self, chances: Chances) -> tuple[Points, Floats]:
        drawn = [
            each for each in self._map(partial(passes.draw, self.frame, chances)) if len(each[1])
        ]
        if not drawn:
            return self.distinct(1)
        points, weights = zip(*drawn, strict=True)
        return np.concatenate(points), np.concatenate(weights)

    def distinct(self, count: int) -> tuple[Points, Floats]:
        """At least that many distinct rows of positive weight, or all that there are."""
        points: Points = np.empty((0, self.columns), np.float32)
        weights = np.empty(0)
        for more, more_weights in self._map(partial(passes.distinct, self.frame, count)):
            both = np.add(np.concatenate([points, more.reshape(-1, self.columns)]), 0.0)
            points, firsts = np.unique(both, axis=0, return_index=True)
            weights = np.concatenate([weights, more_weights])[firsts]
            if len(points) >= count:
                break
        return points, weights

    def tally(self, question: Question, cancelled: Cancelled = None) -> Tally:
        """One round. `cancelled` takes the place of the caller's own."""
        tallies = self._map(partial(passes.tally, self.frame, question), cancelled)
        total = next(tallies)
        for each in tallies:
            total = Tally._make(map(operator.add, total, each))
        length, weight = self.frame
        if not math.isfinite(float(total.sses.sum()) * length * length * weight):
            raise InputError(OVERFLOW)
        if total.sizes.sum() != self.rows:
            raise InputError(f"the shards had {self.rows} rows, and now have {total.sizes.sum()}")
        return total

    def _survey(self) -> list[Survey]:
        """Of the shards that have rows."""
        surveys: list[Survey] = []
        rows = 0
        try:
            for each in filter(lambda each: each.rows, self._map(passes.survey)):
                if surveys and each.columns != surveys[0].columns:
                    fault = (
                        f"has {each.columns} columns, but earlier rows have {surveys[0].columns}"
                    )
                    raise RowError("points", 0, None, fault)
                surveys.append(each)
                rows += each.rows
        except RowError as error:
            raise error.after(rows) from None
        if not surveys:
            raise InputError("points must have rows and columns, but no shard has a row")
        return surveys

    def _map(
        self, function: Callable[[Shard], Result], cancelled: Cancelled = None
    ) -> Iterator[Result]:
        cancelled = cancelled or self._cancelled
        return self._runner.map(function, self._kept, cancelled=cancelled, small_results=True)
