"""Clustering jobs: one part, or the independent islands of a `thorough` search and their merge."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdca_jobs.specs.clustering import ClusteringResult, ClusteringSpec
from bdca_solver.arrays import Floats, Sparse
from bdca_solver.clustering.api import Island, cluster, merge_islands, search_island
from bdca_solver.clustering.limits.partition import Labelling
from bdca_solver.results import Clustering, Progress
from bdca_tabular.blocks import Positions
from bdca_tabular.documents import Bundle
from bdca_tabular.model import model_to_arrays, restore
from bdca_tabular.points.centres import centres_from_arrays, centres_to_arrays
from bdca_tabular.points.start import order_like
from bdca_worker.runners.interface import RunContext


def run_part(context: RunContext, index: int) -> Bundle:
    job = _Job(context)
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
    return job.result(clustering)


def combine(context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
    if context.parts == 1:
        return outputs[0]
    job = _Job(context)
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
    return job.result(clustering)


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


class _Job:
    """Translates between the user's table and the solver's space, both ways."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self.spec = ClusteringSpec.model_validate(context.request)
        self.data = context.prepared(self.spec)
        centres, names = self.spec.centres, self.spec.init_columns
        self._start = None if centres is None else self.data.start(centres, names)

    def solver_arguments(self) -> dict[str, Any]:
        return {
            "init": self.spec.init if self._start is None else self._start,
            "metric": self.spec.metric,
            "weights": self.data.weights,
            "seed": self.spec.seed,
            "threads": self._context.threads,
            "cancelled": self._context.cancelled,
            "callback": self._trace_in_full
            if self.spec.trace == "full"
            else self._context.callback,
        }

    def result(self, clustering: Clustering) -> Bundle:
        model, assignment = restore(
            self.data,
            clustering.centroids,
            clustering.labels,
            clustering.distances,
            self._order(clustering.centroids),
        )
        warnings = [*self.data.warnings, *clustering.warnings]
        if self.spec.model_id is not None and self.spec.centres is not None:
            warnings += self.data.unlike_model(self.spec.centres, self.spec.init_columns)
        is_listed = self.spec.lists_centroids(len(model.columns), self._context.settings)
        in_users_terms = {
            "centroids": None,
            "sparse": model.intake.is_sparse,
            "sizes": assignment.sizes(self.spec.k),
            "columns": model.inputs
            if model.intake.is_sparse and not is_listed
            else [*model.columns],
            "warnings": warnings,
        }
        result = ClusteringResult.model_validate(vars(clustering) | in_users_terms).model_dump()
        if is_listed:
            # An array is written as JSON without a Python object for each value.
            centroids: Sparse = model.centroids
            result["centroids"] = centroids.toarray() if model.intake.is_sparse else centroids
        return Bundle(result, {**model_to_arrays(model), **assignment.to_arrays()})

    def _order(self, centres: Floats | Sparse) -> Positions:
        """How the clusters are numbered: after the given centres, or else sorted."""
        if self._start is not None and self.spec.algorithm == "auto":
            return order_like(self._start, centres)
        if self._start is None and self.spec.transform == "lonlat":
            # The solver sorted by x, y and z; the user sees longitude and latitude.
            return np.lexsort(self.data.transform.undo(centres).T[::-1])
        return np.arange(self.spec.k)

    def _trace_in_full(self, progress: Progress) -> None:
        centres = self.data.transform.undo(progress.x.reshape(self.spec.k, -1))
        self._context.callback(dataclasses.replace(progress, x=centres))
