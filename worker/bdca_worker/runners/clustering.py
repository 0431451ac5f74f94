"""Clustering jobs: one part, or the independent islands of a `thorough` search and their merge."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdca_jobs.links.record import is_linked
from bdca_jobs.specs.clustering import ClusteringSpec
from bdca_solver.clustering.api import Island, cluster, merge_islands, search_island
from bdca_solver.clustering.limits.partition import Labelling
from bdca_solver.results import Clustering
from bdca_tabular.documents import Bundle
from bdca_tabular.model import restore
from bdca_tabular.points.centres import centres_from_arrays, centres_to_arrays
from bdca_worker.runners.interface import RunContext
from bdca_worker.runners.linked import run_linked
from bdca_worker.runners.translation import Translation


def run_part(context: RunContext, index: int) -> Bundle:
    if context.data is not None and is_linked(context.data.document):
        return run_linked(context)
    job = _translation(context)
    spec = job.spec
    arguments: dict[str, Any] = {
        **job.solver_arguments(),
        "time_limit_s": context.time_limit_s(),
        "max_iterations": context.max_iterations,
    }
    if context.parts > 1:
        return _pack(
            search_island(job.data.points, spec.k, index, limits=job.spec.limits, **arguments)
        )
    clustering = cluster(
        job.data.points,
        spec.k,
        algorithm=spec.algorithm,
        effort=spec.effort,
        params=spec.params.given() if spec.params else None,
        sparse_centroids=True,
        **job.spec.limits._asdict(),
        **arguments,
    )
    return _result(job, clustering)


def combine(context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
    if context.parts == 1:
        return outputs[0]
    job = _translation(context)
    islands = [_unpack(output) for output in outputs.values()]
    clustering = merge_islands(
        job.data.points,
        islands,
        limits=job.spec.limits,
        sparse_centroids=True,
        **job.solver_arguments(),
    )
    if context.cancelled():
        clustering = dataclasses.replace(clustering, stop_reason="cancelled")
    return _result(job, clustering)


def _pack(island: Island) -> Bundle:
    fields = vars(island).copy()
    # An island that was stopped while seeding has an infinite objective, which JSON cannot hold.
    arrays = {"objective": np.asarray(fields.pop("objective"))}
    arrays |= centres_to_arrays(fields.pop("centroids"), "centroids")
    if limited := fields.pop("limited"):
        arrays |= {f"limited_{name}": np.asarray(part) for name, part in limited._asdict().items()}
    return Bundle(fields, arrays)


def _unpack(output: Bundle) -> Island:
    arrays, limited = output.arrays, None
    if "limited_labels" in arrays:
        centres, labels, prices, sse, settled = (
            arrays[f"limited_{name}"] for name in Labelling._fields
        )
        limited = Labelling(centres, labels, prices, sse.item(), settled.item())
    centroids, objective = centres_from_arrays(arrays, "centroids"), arrays["objective"].item()
    return Island(centroids=centroids, objective=objective, limited=limited, **output.document)


def _translation(context: RunContext) -> Translation:
    spec = ClusteringSpec.model_validate(context.request)
    return Translation(context, spec, context.prepared(spec))


def _result(job: Translation, clustering: Clustering) -> Bundle:
    centres, labels, distances = clustering.centroids, clustering.labels, clustering.distances
    order, outliers = job.order(centres), clustering.outliers
    model, assignment = restore(job.data, centres, labels, distances, order, outliers)
    return job.result(clustering, model, assignment.sizes(job.spec.k), assignment.to_arrays())
