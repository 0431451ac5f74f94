"""A run on shards: the full search on a sample, and then a descent and exchanges on all rows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_solver.clustering.auto import Run
from bdca_solver.clustering.incumbent import Incumbent
from bdca_solver.clustering.rows import Rows
from bdca_solver.clustering.search import Search
from bdca_solver.clustering.shards import passes
from bdca_solver.clustering.shards.dataset import Dataset
from bdca_solver.clustering.shards.partition import ROUND_WORK, Round, ShardPartition
from bdca_solver.clustering.shards.rows import ShardRows
from bdca_solver.clustering.shards.runner import Cancelled, Shards
from bdca_solver.clustering.shards.sample import draw_sample
from bdca_solver.clustering.task import Init, Task, empty_clusters
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.errors import CancelledError
from bdca_solver.monitor import Monitor
from bdca_solver.options import ISLANDS, Effort, Metric, whole_number
from bdca_solver.results import ShardedClustering


class _Plan(NamedTuple):
    tolerance: float
    """The first descent and those of the exchanges end once a step gains less than this share."""
    exchange_rounds: int
    """For exchanges that are not certain to gain."""
    least_surplus: float
    """The share of the sum of squares that certain ones must gain, to be worth a descent."""
    last_tolerance: float
    usual_rounds: int
    """What the progress is measured against."""


_PLANS = {
    "fast": _Plan(1e-4, 0, 1e-3, 1e-4, 25),
    "balanced": _Plan(1e-4, 15, 3e-4, 1e-5, 70),
    "thorough": _Plan(1e-5, 100, 1e-5, 0.0, 400),
}
_SMALL_SAMPLE = 32
"""With so many rows for each of the sample's, more effort on the sample costs little."""
_FEW_COLUMNS = 4
"""It costs little in so few columns too, and there the local minima differ most."""
_SAMPLE_SHARE = 0.3
"""Of the time that is left, the search on the sample may take this share."""


def run_on_shards(
    shards: Shards,
    k: int,
    *,
    metric: Metric,
    effort: Effort,
    init: Init,
    seed: int,
    pool: ThreadPool,
    monitor: Monitor,
    cancelled: Cancelled,
    new_run: Callable[[Task, Monitor], Run],
) -> ShardedClustering:
    k, seed = whole_number(k, "k", least=1), whole_number(seed, "seed", least=0)

    def new_task(points: Points, weights: Floats) -> Task:
        return Task(points, k, init, weights, seed, pool, metric=metric)

    with shards.runner.keep(partial(passes.load, metric), list(enumerate(shards.recipes))) as kept:
        data = Dataset(shards.runner, kept, cancelled)
        sample = draw_sample(data, k, seed, new_task, monitor)
        start, is_whole = sample.start, True
        if start is None:
            # Even when time is up, the search gets a part of what reading the shards has taken.
            time_limit_s = _SAMPLE_SHARE * max(monitor.seconds_left, monitor.seconds)
            run = new_run(sample, Monitor(time_limit_s, cancelled=cancelled))
            count, columns = sample.rows.shape
            is_cheap = _SMALL_SAMPLE * count < data.counted or columns <= _FEW_COLUMNS
            run.search("balanced" if effort == "fast" and is_cheap else effort)
            start, is_whole = sample.units.inward(run.answer().centroids), run.converged
        best = _improve(data, sample, start, _PLANS[effort], monitor)
    found = _answer(data, sample, best, metric, monitor)
    is_cut_short = not is_whole and found.stop_reason == "converged"
    return replace(found, stop_reason="time_limit") if is_cut_short else found


def _improve(data: Dataset, sample: Task, start: Floats, plan: _Plan, monitor: Monitor) -> Round:
    incumbent = Incumbent(monitor, sample.units, data.mass)
    incumbent.planned_work = plan.usual_rounds * ROUND_WORK
    partition = ShardPartition(data, sample, start, incumbent)
    rows = cast(Rows, ShardRows(sample.rows, partition))
    search = Search(rows, partition, np.random.default_rng([sample.seed, ISLANDS + 1]), incumbent)
    with suppress(CancelledError):
        partition.tolerance = plan.tolerance
        search.descend()
        search.exchange(plan.exchange_rounds * ROUND_WORK, plan.least_surplus)
        search.settle(plan.last_tolerance)
    return partition.best


def _answer(
    data: Dataset, sample: Task, best: Round, metric: Metric, monitor: Monitor
) -> ShardedClustering:
    (length, weight), order = data.frame, sample.order_of(best.centres)
    centres, sizes = best.centres[order] + 0.0, best.tally.sizes[order]  # −0.0 becomes 0.0.
    d_stationary = best.is_at_rest and not best.tally.ties
    return ShardedClustering(
        centroids=centres * length,
        labels=np.empty(0, np.int32),
        distances=np.empty(0),
        assign=partial(passes.assign, data.frame, metric, centres),
        sizes=sizes,
        sse=best.sse * length * length * weight,
        objective=best.sse / data.mass * length * length,
        seed=sample.seed,
        d_stationary=d_stationary,
        optimal=d_stationary and (sample.k == 1 or not best.sse),
        warnings=empty_clusters(sizes),
        stop_reason=monitor.stop_reason,
        iterations=monitor.iterations,
        poll_moves=monitor.poll_moves,
        seconds=monitor.seconds,
    )
