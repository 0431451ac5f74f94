"""Translating a clustering job between the user's table and the solver's space, both ways."""

import dataclasses
from typing import Any

import numpy as np

from bdca_jobs.specs.clustering import ClusteringResult, ClusteringSpec
from bdca_solver.arrays import Floats, Sparse
from bdca_solver.results import Clustering, Progress, ShardedClustering
from bdca_solver.selection.strays import tally
from bdca_tabular.blocks import Positions
from bdca_tabular.documents import Arrays, Bundle, Notice
from bdca_tabular.model import Model, model_to_arrays
from bdca_tabular.model.changes import changed_clusters
from bdca_tabular.model.document import Trimming
from bdca_tabular.model.tiny import tiny_clusters
from bdca_tabular.points.prepare import Prepared
from bdca_tabular.points.start import order_like
from bdca_worker.runners.interface import RunContext


class Translation:
    def __init__(self, context: RunContext, spec: ClusteringSpec, data: Prepared) -> None:
        self._context, self.spec, self.data = context, spec, data
        centres, names = self.spec.centres, self.spec.init_columns
        self._start = None if centres is None else self.data.start(centres, names)

    def solver_arguments(self) -> dict[str, Any]:
        return {
            "init": self.spec.init if self._start is None else self._start,
            "metric": self.spec.metric,
            "weights": self.data.weights,
            "outliers": self.spec.outlier_share,
            "seed": self.spec.seed,
            "threads": self._context.threads,
            "cancelled": self._context.cancelled,
            "callback": self._trace_in_full
            if self.spec.trace == "full"
            else self._context.callback,
        }

    def result(
        self, clustering: Clustering, model: Model, sizes: list[int], rows: Arrays
    ) -> Bundle:
        """`rows` has the labels, and whatever else is kept about the rows."""
        model = dataclasses.replace(model, cluster_names=self.spec.cluster_names)
        if (cutoff := clustering.cutoff) is not None:
            trimming = Trimming(share=self.spec.outlier_share, cutoff=cutoff)
            model = dataclasses.replace(model, outliers=trimming)
        warnings = [*self.data.warnings, *clustering.warnings]
        if not self.spec.limits.given:
            warnings += self._tiny_clusters(clustering, model, sizes)
        if self.spec.model_id is not None and self.spec.centres is not None:
            warnings += self.data.unlike_model(self.spec.centres, self.spec.init_columns)
        if self._start is not None and (self.spec.model_id or self.spec.init_columns):
            warnings += changed_clusters(self.data, self._start, model)
        is_listed = self.spec.lists_centroids(len(model.columns), self._context.settings)
        in_users_terms = {
            "centroids": None,
            "sparse": model.intake.is_sparse,
            "sizes": sizes,
            "outlier_count": int(rows["outliers"].sum()) if model.outliers else None,
            "columns": model.inputs
            if model.intake.is_sparse and not is_listed
            else [*model.columns],
            "warnings": warnings,
            **self.data.account,
        }
        result = ClusteringResult.model_validate(vars(clustering) | in_users_terms).model_dump()
        if is_listed:
            # An array is written as JSON without a Python object for each value.
            centroids: Sparse = model.centroids
            result["centroids"] = centroids.toarray() if model.intake.is_sparse else centroids
        return Bundle(result, {**model_to_arrays(model), **rows})

    def order(self, centres: Floats | Sparse) -> Positions:
        """How the clusters are numbered: after the given centres, or else sorted."""
        if self._start is not None and self.spec.algorithm == "auto":
            return order_like(self._start, centres)
        if self._start is None and self.spec.transform == "lonlat":
            # The solver sorted by x, y and z; the user sees longitude and latitude.
            return np.lexsort(self.data.transform.undo(centres).T[::-1])
        return np.arange(self.spec.k)

    def _tiny_clusters(self, found: Clustering, model: Model, sizes: list[int]) -> list[Notice]:
        if isinstance(found, ShardedClustering):  # Its rows' weights are not at hand.
            return tiny_clusters(model, sizes, sizes, found.objective, None)
        weights = np.ones(len(found.labels)) if self.data.weights is None else self.data.weights
        trimmed = 0 if found.outliers is None else np.count_nonzero(weights[found.outliers])
        counts, masses = (one[self.order(found.centroids)] for one in tally(found, weights))
        may_trim = self.spec.algorithm == "auto"
        return tiny_clusters(
            model, counts.tolist(), masses, found.objective, int(trimmed) if may_trim else None
        )

    def _trace_in_full(self, progress: Progress) -> None:
        centres = self.data.transform.undo(progress.x.reshape(self.spec.k, -1))
        self._context.callback(dataclasses.replace(progress, x=centres))
