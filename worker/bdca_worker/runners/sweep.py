"""The sweep job. A part clusters and scores one k."""

import dataclasses
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bdca_jobs.specs.base import STOP_REASONS
from bdca_jobs.specs.sweep import Score, SweepResult, SweepSpec
from bdca_solver.arrays import Floats, Indices, Sparse
from bdca_solver.clustering.api import cluster
from bdca_solver.nearest import nearest
from bdca_solver.results import StopReason
from bdca_solver.selection.scores import Scores, score, silhouette_rows
from bdca_solver.selection.suggestion import RULE, is_clear, stray_rows, suggest_k
from bdca_tabular.documents import Bundle, Notice
from bdca_tabular.messages import counted, list_some
from bdca_tabular.points.centres import centres_from_arrays, centres_to_arrays
from bdca_worker.runners.interface import RunContext


@dataclass(frozen=True, slots=True)
class _Fit:
    centres: Floats | Sparse
    sse: float
    scores: Scores
    stop_reason: StopReason
    seconds: float

    @property
    def k(self) -> int:
        return int(self.centres.shape[0])

    def to_bundle(self) -> Bundle:
        document = dataclasses.asdict(self)
        return Bundle(document, centres_to_arrays(document.pop("centres")))

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        fields = {**bundle.document, "centres": centres_from_arrays(bundle.arrays)}
        return cls(scores=Scores(**fields.pop("scores")), **fields)


def run_part(context: RunContext, index: int) -> Bundle:
    sweep = _Sweep(context)
    return sweep.fit(sweep.spec.k_min + index).to_bundle()


def combine(context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
    started = time.perf_counter()
    sweep = _Sweep(context)
    parts = [_Fit.from_bundle(output) for output in outputs.values()]
    fits = {fit.k: fit for fit in sweep.never_rising(parts)}
    suggested = suggest_k({k: fit.scores for k, fit in fits.items()})
    warnings = [*sweep.data.warnings, *sweep.doubts(suggested, fits)]
    stop_reason = max((fit.stop_reason for fit in fits.values()), key=STOP_REASONS.index)
    result = SweepResult(
        scores=[
            Score.model_validate({"k": k, "sse": fit.sse, **dataclasses.asdict(fit.scores)})
            for k, fit in fits.items()
        ],
        suggested_k=suggested,
        rule=RULE,
        columns=sweep.columns(),
        stop_reason="cancelled" if context.cancelled() else stop_reason,
        seconds=sum(part.seconds for part in parts) + time.perf_counter() - started,
        seed=sweep.spec.seed,
        warnings=warnings,
        **sweep.data.account,
    )
    return Bundle(result.model_dump())


class _Sweep:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self.spec = SweepSpec.model_validate(context.request)
        self.data = context.prepared(self.spec)

    def columns(self) -> list[str]:
        values = self.data.values
        is_many = values.is_sparse and values.shape[1] > self._context.settings.max_columns
        return [values.inputs[0].name] if is_many else list(self.data.columns)

    def fit(self, k: int, init: Floats | Sparse | None = None) -> _Fit:
        context, spec, data = self._context, self.spec, self.data
        started = time.perf_counter()
        clustering = cluster(
            data.points,
            k,
            metric=spec.metric,
            effort=spec.effort,
            init=init,
            weights=data.weights,
            seed=spec.seed,
            # Runs from given centres all take place in one step.
            time_limit_s=context.time_limit_s(runs=1 if init is None else context.parts),
            max_iterations=context.max_iterations,
            sparse_centroids=True,
            threads=context.threads,
            cancelled=context.cancelled,
        )
        scores = score(
            data.points,
            clustering.labels,
            data.weights,
            metric=spec.metric,
            seed=spec.seed,
            cancelled=context.cancelled,
        )
        seconds = time.perf_counter() - started
        return _Fit(clustering.centroids, clustering.sse, scores, clustering.stop_reason, seconds)

    def never_rising(self, fits: list[_Fit]) -> list[_Fit]:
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

    def doubts(self, k: int | None, fits: Mapping[int, _Fit]) -> list[Notice]:
        data, notices = self.data, []
        rows = data.points.shape[0] if data.weights is None else np.count_nonzero(data.weights)
        if rows > (size := silhouette_rows(data.points.shape[1])):
            detail = f"The silhouette is that of a sample of {size:,} rows, drawn by `seed`."
            notices.append(Notice(code="silhouette_sampled", detail=detail))
        if k is None or self._context.cancelled():
            return notices
        silhouette, cancelled = fits[k].scores.silhouette or 0.0, self._context.cancelled
        if len(strays := self._strays(fits[k])):
            notices.append(self._only_strays(k, strays, fits))
        elif not is_clear(
            silhouette,
            data.points,
            data.weights,
            k,
            metric=self.spec.metric,
            seed=self.spec.seed,
            cancelled=cancelled,
        ):
            detail = (
                f"The data shows no clear structure: the silhouette at k = {k} is "
                f"{silhouette:.2f}, and evenly spread points do about as well."
            )
            notices.append(Notice(code="no_clear_structure", detail=detail))
        elif k == self.spec.k_max > self.spec.k_min:
            detail = "The suggestion is the largest k that was tried. A larger `k_max` may beat it."
            notices.append(Notice(code="range_exhausted", detail=detail))
        return notices

    def _strays(self, fit: _Fit) -> Indices:
        labels, _ = nearest(self.data.points, fit.centres, self.spec.metric)
        return stray_rows(labels, self.data.weights)

    def _only_strays(self, k: int, strays: Indices, fits: Mapping[int, _Fit]) -> Notice:
        rows = list_some(map(self.data.values.row_name, strays.tolist()), len(strays))
        count = "one row" if len(strays) == 1 else counted(len(strays), "row")
        detail = f"k = {k} only splits off {count} from all the others: {rows}."
        ranked = sorted(fits, key=lambda other: -(fits[other].scores.silhouette or 0))
        larger = (other for other in ranked if other > k and not len(self._strays(fits[other])))
        if other := next(larger, None):
            detail += f" Of the k that divide the others too, {other} has the highest silhouette."
        return Notice(code="outliers_split_off", detail=detail)

    def _one_more(self, centres: Floats | Sparse) -> Floats | Sparse:
        """Add the point that costs most."""
        points, weights = self.data.points, self.data.weights
        costs = nearest(points, centres, self.spec.metric)[1] ** 2
        stack = sparse.vstack if self.data.values.is_sparse else np.vstack
        return stack([centres, points[[(costs if weights is None else costs * weights).argmax()]]])
