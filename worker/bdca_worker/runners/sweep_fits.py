"""Clustering and scoring one k of a sweep."""

import dataclasses
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bdca_jobs.specs.base import STOP_REASONS
from bdca_jobs.specs.sweep import Score, SweepSpec
from bdca_solver.arrays import Floats, Sparse
from bdca_solver.clustering.api import cluster
from bdca_solver.errors import InputError
from bdca_solver.nearest import nearest
from bdca_solver.results import Clustering, StopReason
from bdca_solver.selection.scores import Scores, score
from bdca_solver.selection.strays import find_strays, tally
from bdca_tabular.blocks import Positions
from bdca_tabular.documents import Bundle
from bdca_tabular.points.centres import centres_from_arrays, centres_to_arrays
from bdca_worker.runners.interface import RunContext

_MOST_REFITS = 3
"""Once the most extreme rows are left out, less extreme ones may take their clusters."""


@dataclass(frozen=True, slots=True)
class Fit:
    centres: Floats | Sparse
    sse: float
    scores: Scores
    stop_reason: StopReason
    seconds: float
    deciding: Scores
    """Those of a fit without the `extremes`."""
    extremes: Positions
    """The rows that would take clusters for themselves."""

    @property
    def k(self) -> int:
        return int(self.centres.shape[0])

    def to_bundle(self) -> Bundle:
        document = dataclasses.asdict(self)
        arrays = {"extremes": document.pop("extremes")}
        return Bundle(document, {**centres_to_arrays(document.pop("centres")), **arrays})

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        """A part that an earlier release ran has only its plain scores."""
        fields = {**bundle.document, "centres": centres_from_arrays(bundle.arrays)}
        scores = fields.pop("scores")
        return cls(
            scores=Scores(**scores),
            deciding=Scores(**fields.pop("deciding", scores)),
            extremes=bundle.arrays.get("extremes", np.empty(0, np.intp)),
            **fields,
        )

    def score(self) -> Score:
        deciding = {
            "deciding_silhouette": self.deciding.silhouette,
            "weakest_silhouette": self.deciding.weakest_silhouette,
        }
        return Score(k=self.k, sse=self.sse, **dataclasses.asdict(self.scores) | deciding)


class Fitter:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self.spec = SweepSpec.model_validate(context.request)
        self.data = context.prepared(self.spec)

    def fit(self, k: int, init: Floats | Sparse | None = None) -> Fit:
        """Splitting off an extreme row earns a high silhouette, and hides what the others form."""
        started = time.perf_counter()
        # Runs from given centres all take place in one step.
        runs = 1 if init is None else self._context.parts
        deadline = started + self._context.time_limit_s(runs=runs)
        found = refit = self._cluster(k, init, self.data.weights, deadline)
        scores = deciding = self._score(found, self.data.weights)
        extremes = np.empty(0, np.intp)
        with suppress(InputError):  # The other rows are too few for this k.
            for _ in range(_MOST_REFITS):
                if not len(more := self._extremes(refit, self.weights_without(extremes))):
                    break
                extremes, deciding = np.union1d(extremes, more), Scores()
                refit = self._cluster(k, None, self.weights_without(extremes), deadline)
            if len(extremes):
                deciding = self._score(refit, self.weights_without(extremes))
        reason = max(found.stop_reason, refit.stop_reason, key=STOP_REASONS.index)
        seconds = time.perf_counter() - started
        return Fit(found.centroids, found.sse, scores, reason, seconds, deciding, extremes)

    def never_rising(self, fits: list[Fit]) -> list[Fit]:
        """Redo each k that did worse than the one before, from that one's centres and one more.

        That start is already better. After a cancel there is no time, and such a k is left out.
        """
        kept = fits[:1]
        for fit in fits[1:]:
            if fit.sse > kept[-1].sse and not self._context.cancelled():
                fit = self.fit(kept[-1].k + 1, self._one_more(kept[-1].centres))
            if fit.sse <= kept[-1].sse:
                kept.append(fit)
        return kept

    def _cluster(
        self, k: int, init: Floats | Sparse | None, weights: Floats | None, deadline: float
    ) -> Clustering:
        context, spec = self._context, self.spec
        return cluster(
            self.data.points,
            k,
            metric=spec.metric,
            effort=spec.effort,
            init=init,
            weights=weights,
            outliers=spec.outlier_share,
            seed=spec.seed,
            time_limit_s=max(deadline - time.perf_counter(), 1e-3),
            max_iterations=context.max_iterations,
            sparse_centroids=True,
            threads=context.threads,
            cancelled=context.cancelled,
        )

    def _score(self, found: Clustering, weights: Floats | None) -> Scores:
        if found.outliers is not None:
            weights = np.where(found.outliers, 0.0, 1.0 if weights is None else weights)
        spec, cancelled = self.spec, self._context.cancelled
        return score(
            self.data.points,
            found.labels,
            weights,
            metric=spec.metric,
            seed=spec.seed,
            cancelled=cancelled,
        )

    def weights_without(self, rows: Positions) -> Floats:
        given = self.data.weights
        weights = np.ones(self.data.points.shape[0]) if given is None else given.copy()
        weights[rows] = 0
        return weights

    def _extremes(self, found: Clustering, weights: Floats) -> Positions:
        """If some rows have taken a cluster: those, and all others that lie as far out."""
        sizes, masses = tally(found, weights)
        if (strays := find_strays(found.centroids, sizes, masses, found.objective)) is None:
            return np.empty(0, np.intp)
        _, distances = nearest(self.data.points, found.centroids[strays.large], self.spec.metric)
        return np.flatnonzero((weights > 0) & (distances > strays.reach))

    def _one_more(self, centres: Floats | Sparse) -> Floats | Sparse:
        """Add the point that costs most."""
        points, weights = self.data.points, self.data.weights
        costs = nearest(points, centres, self.spec.metric)[1] ** 2
        stack = sparse.vstack if self.data.values.is_sparse else np.vstack
        return stack([centres, points[[(costs if weights is None else costs * weights).argmax()]]])
