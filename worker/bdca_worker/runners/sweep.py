"""The sweep job. A part clusters and scores one k."""

import math
import time
from collections.abc import Mapping

import numpy as np

from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import STOP_REASONS
from bdca_jobs.specs.sweep import SweepResult
from bdca_solver.selection.scores import silhouette_rows
from bdca_solver.selection.suggestion import RULE, is_clear, suggest_k
from bdca_tabular.documents import Bundle, Notice
from bdca_tabular.messages import counted, list_some
from bdca_tabular.model.tiny import share_covering
from bdca_worker.runners.interface import RunContext
from bdca_worker.runners.sweep_fits import Fit, Fitter


def run_part(context: RunContext, index: int) -> Bundle:
    sweep = Fitter(context)
    return sweep.fit(sweep.spec.k_min + index).to_bundle()


def combine(context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
    started = time.perf_counter()
    sweep = Fitter(context)
    parts = [Fit.from_bundle(output) for output in outputs.values()]
    fits = {fit.k: fit for fit in sweep.never_rising(parts)}
    suggested = suggest_k({k: fit.deciding for k, fit in fits.items()})
    # If the rows without the extreme ones are too few for any k, only the plain scores are left.
    suggested = suggested or suggest_k({k: fit.scores for k, fit in fits.items()})
    warnings = [*sweep.data.warnings, *_doubts(sweep, suggested, fits)]
    stop_reason = max((fit.stop_reason for fit in fits.values()), key=STOP_REASONS.index)
    result = SweepResult(
        scores=[fit.score() for fit in fits.values()],
        suggested_k=suggested,
        rule=RULE,
        columns=_columns(sweep, context.settings),
        stop_reason="cancelled" if context.cancelled() else stop_reason,
        seconds=sum(part.seconds for part in parts) + time.perf_counter() - started,
        seed=sweep.spec.seed,
        warnings=warnings,
        **sweep.data.account,
    )
    return Bundle(result.model_dump())


def _columns(sweep: Fitter, settings: Settings) -> list[str]:
    values = sweep.data.values
    is_many = values.is_sparse and values.shape[1] > settings.max_columns
    return [values.inputs[0].name] if is_many else list(sweep.data.columns)


def _doubts(sweep: Fitter, k: int | None, fits: Mapping[int, Fit]) -> list[Notice]:
    data, notices = sweep.data, []
    rows = data.points.shape[0] if data.weights is None else np.count_nonzero(data.weights)
    if rows > (size := silhouette_rows(data.points.shape[1])):
        detail = f"The silhouette is that of a sample of {size:,} rows, drawn by `seed`."
        notices.append(Notice(code="silhouette_sampled", detail=detail))
    if k is None:
        return notices
    silhouette, extremes = fits[k].deciding.silhouette or 0.0, fits[k].extremes
    # Extreme rows that take no cluster at this k have still flattened the columns that they scaled.
    suspects = fits.values() if sweep.spec.transform == "standardize" else ()
    if found := next((fit for fit in (fits[k], *suspects) if len(fit.extremes)), None):
        notices.append(_about_extremes(sweep, found, int(rows)))
    # This takes milliseconds, and a cancelled sweep's suggestion needs its warning no less.
    weights, spec = sweep.weights_without(extremes), sweep.spec
    if not is_clear(silhouette, data.points, weights, k, metric=spec.metric, seed=spec.seed):
        detail = (
            f"The data shows no clear structure: the silhouette at k = {k} is "
            f"{silhouette:.2f}, and evenly spread points do about as well."
        )
        notices.append(Notice(code="no_clear_structure", detail=detail))
    elif k == sweep.spec.k_max > sweep.spec.k_min:
        detail = "The suggestion is the largest k that was tried. A larger `k_max` may beat it."
        notices.append(Notice(code="range_exhausted", detail=detail))
    return notices


def _about_extremes(sweep: Fitter, fit: Fit, rows: int) -> Notice:
    count, share = len(fit.extremes), sweep.spec.outlier_share
    listed = list_some(map(sweep.data.values.row_name, fit.extremes.tolist()), count)
    again = "Sweep and cluster" if sweep.spec.transform == "standardize" else "Cluster"
    detail = (
        f"The suggestion leaves out {counted(count, 'extreme row')} that would take clusters at "
        f"k = {fit.k}: {listed}. {again} with "
        f"`outliers={share_covering(max(count, math.ceil(share * rows) + 1), rows)}`, "
        "or with `transform=auto` if columns are skewed."
    )
    return Notice(code="outliers_split_off", detail=detail)
