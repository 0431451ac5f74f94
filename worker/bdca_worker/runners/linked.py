"""A clustering job on linked data: streamed through this process, or run on a Dask cluster."""

import dataclasses
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from bdca_jobs.blobs.spool import Scratch, Spool
from bdca_jobs.links.record import Link
from bdca_jobs.specs.clustering import ClusteringSpec
from bdca_solver.clustering.api import cluster
from bdca_solver.clustering.shards.runner import LocalRunner, Runner, Shards
from bdca_solver.errors import DaskError, DaskUnavailableError
from bdca_solver.results import Progress, ShardedClustering
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle
from bdca_tabular.limits import MIB
from bdca_tabular.model.of_job import fitted_model
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.shards.labelling import Labeller
from bdca_tabular.shards.linked import Linked
from bdca_tabular.shards.preparing import prepare_shards
from bdca_tabular.shards.selection import Selection
from bdca_worker.runners.interface import RunContext
from bdca_worker.runners.translation import Translation

logger = logging.getLogger(__name__)

_PACKAGES = ("bdca_jobs", "bdca_solver", "bdca_tabular")
"""Those whose code runs on the Dask workers."""
_KEPT_BYTES = 384 * MIB
_MOST_VALUES_WORTH_KEEPING = 1 << 27
"""Of more, so small a share could be kept that it would save next to no time."""
_MOST_THREADS = 4
"""Each thread holds a shard and what is made from it, so this bounds the memory."""
_PREPARED, _SOLVED = 0.15, 0.85
"""How far the job's progress is by then."""
_CLOSING_PASSES = 3
"""The labels and the profile may take so many times as long as preparing did."""


def run_linked(context: RunContext) -> Bundle:
    assert context.data is not None
    link = Link.from_bundle(context.data)
    deadline = time.monotonic() + context.settings.max_time_limit_s
    notices, attempts = link.verify(), context.settings.max_attempts
    while True:
        with _runner(context, link.linked) as runner:
            try:
                result = _run(context, link.linked, runner, deadline)
            except DaskUnavailableError as error:
                # A scheduler that was restarted has forgotten the job.
                if not (attempts := attempts - 1):
                    raise
                logger.warning("starting again: %s", error)
                continue
        result.document["warnings"] += [notice.model_dump() for notice in notices]
        return result


def _runner(context: RunContext, linked: Linked) -> AbstractContextManager[Runner]:
    if (address := context.settings.dask_url) is None:
        is_small = linked.rows * linked.table.values_in_a_row <= _MOST_VALUES_WORTH_KEEPING
        memory = _KEPT_BYTES if is_small else 0
        return nullcontext(LocalRunner(lambda: min(context.threads(), _MOST_THREADS), memory))
    if find_spec("distributed") is None:
        raise DaskError("BDCA_DASK_URL is set, but the worker lacks Dask; install bdca[dask]")
    from bdca_solver.clustering.shards.dask_runner import connect

    return connect(address, _PACKAGES, patience_s=2 * context.settings.lease_s)


def _run(context: RunContext, linked: Linked, runner: Runner, deadline: float) -> Bundle:
    spec = ClusteringSpec.model_validate(context.request)
    linked = linked.cut_for(Selection.of(linked, spec).widest)
    shards = linked.shards
    started, reached = time.monotonic(), 0.0

    def advance(share: float) -> float:
        nonlocal reached
        context.advance(reached := max(reached, share))
        return reached

    def each(
        start: float, end: float, stop: Callable[[], bool], function: Callable[[Stretch], Any]
    ) -> Iterator[Any]:
        for done, result in enumerate(runner.map(function, shards, cancelled=stop), 1):
            advance(start + (end - start) * done / len(shards))
            yield result

    def report(now: Progress) -> None:
        fraction = advance(_PREPARED + (_SOLVED - _PREPARED) * (now.fraction or 0))
        context.callback(dataclasses.replace(now, fraction=fraction))

    data = prepare_shards(linked, spec, partial(each, 0, _PREPARED, context.cancelled))
    job, now = (
        Translation(dataclasses.replace(context, callback=report), spec, data),
        time.monotonic(),
    )
    left_s = max(deadline - now - _CLOSING_PASSES * (now - started), 1e-3)
    found = cluster(
        Shards([partial(data.selection.load, shard) for shard in shards], runner),
        spec.k,
        effort=spec.effort,
        time_limit_s=min(context.time_limit_s(), left_s),
        max_iterations=context.max_iterations,
        **job.solver_arguments(),
    )
    assert isinstance(found, ShardedClustering)
    order = job.order(found.centroids)
    model = fitted_model(data, found.centroids[order])
    labeller = Labeller(data.selection, model, found.assign, order.argsort().astype(np.int32))
    with ExitStack() as files:

        def new_builder() -> MatrixBuilder:
            return MatrixBuilder(Spool(MIB, lambda: files.enter_context(closing(Scratch()))))

        # A cancelled job too has a label for every row.
        last = partial(each, _SOLVED, 1, context.abandoned)
        arrays = labeller.label_all(last, linked, new_builder)
    return job.result(found, model, found.sizes[order].tolist(), arrays)
