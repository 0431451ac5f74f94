"""A run on shards: the full search on a sample, and then a descent and exchanges on all rows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_solver.clustering.auto import Run
from bdca_solver.clustering.incumbent import Incumbent
from bdca_solver.clustering.search import Search
from bdca_solver.clustering.shards import passes
from bdca_solver.clustering.shards.dataset import Dataset
from bdca_solver.clustering.shards.partition import Round, ShardPartition
from bdca_solver.clustering.shards.runner import Cancelled, Shards
from bdca_solver.clustering.shards.sample import draw_sample
from bdca_solver.clustering.task import Init, Task, empty_clusters
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.monitor import Monitor
from bdca_solver.options import Effort, Metric, whole_number
from bdca_solver.results import ShardedClustering

_TOLERANCES = {"fast": 1e-4, "balanced": 1e-5, "thorough": 1e-7}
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
        if (start := sample.start) is None:
            time_limit_s = max(_SAMPLE_SHARE * monitor.seconds_left, 1e-9)
            run = new_run(sample, Monitor(time_limit_s, cancelled=cancelled))
            run.search(effort)
            start = run.incumbent.centres
        partition = ShardPartition(data, sample, start, monitor, _TOLERANCES[effort])
        incumbent = Incumbent(monitor, sample.units, data.mass)
        Search(sample.rows, partition, np.random.default_rng([seed, 3]), incumbent).descend()
    return _answer(data, partition.best, metric, seed, monitor)


def _answer(
    data: Dataset, best: Round, metric: Metric, seed: int, monitor: Monitor
) -> ShardedClustering:
    (length, weight), tally = data.frame, best.tally
    centres = best.centres[best.order] + 0.0  # Turns −0.0 into 0.0.
    d_stationary = best.is_at_rest and not tally.ties and bool(best.masses.all())
    return ShardedClustering(
        centroids=centres * length,
        labels=np.empty(0, np.int32),
        distances=np.empty(0),
        assign=partial(passes.assign, data.frame, metric, centres),
        sizes=tally.sizes,
        sse=tally.sse * length * length * weight,
        objective=tally.sse / data.mass * length * length,
        seed=seed,
        d_stationary=d_stationary,
        optimal=d_stationary and (len(centres) == 1 or not tally.sse),
        warnings=empty_clusters(tally.sizes),
        stop_reason=monitor.stop_reason,
        iterations=monitor.iterations,
        poll_moves=monitor.poll_moves,
        seconds=monitor.seconds,
    )
