"""The comparison job. A part runs every algorithm from one start at one k."""

from collections.abc import Mapping
from itertools import groupby
from statistics import fmean, geometric_mean

import numpy as np

from bdca_jobs.specs.base import STOP_REASONS
from bdca_jobs.specs.comparison import ComparisonResult, ComparisonSpec, Run, Standing
from bdca_solver.clustering.api import cluster
from bdca_solver.clustering.seeding import uniform_start
from bdca_tabular.documents import Bundle, Notice
from bdca_worker.runners.interface import RunContext

_TIE = 1e-9
"""Objectives within this share are tied: runs to one point stop at different distances from it."""


def run_part(context: RunContext, index: int) -> Bundle:
    spec = ComparisonSpec.model_validate(context.request)
    prepared = context.prepared(spec)
    k, start = spec.k[index // spec.starts], index % spec.starts
    centres = uniform_start(prepared.points, k, (spec.seed, k, start))
    params = spec.params.given() if spec.params else None

    runs, warnings = [], [*prepared.warnings]
    for algorithm in spec.algorithms:
        result = cluster(
            prepared.points,
            k,
            algorithm=algorithm,
            effort=spec.effort if algorithm == "auto" else None,
            params=None if algorithm == "auto" else params,
            init=centres,
            weights=prepared.weights,
            seed=spec.seed,
            time_limit_s=context.time_limit_s(runs=len(spec.algorithms)),
            max_iterations=context.max_iterations,
            # A number of threads that changed between runs would distort the time ratios.
            threads=1,
            cancelled=context.cancelled,
        )
        identity = {"k": k, "start": start, "algorithm": algorithm}
        empty_clusters = int(np.count_nonzero(result.sizes == 0))
        runs.append(
            Run.model_validate({**vars(result), **identity, "empty_clusters": empty_clusters})
        )
        # Empty clusters are a finding here, and each run has its own count of them.
        warnings += [
            Notice.model_validate(warning)
            for warning in result.warnings
            if warning.code != "empty_clusters"
        ]
        if context.cancelled():
            break
        context.advance(len(runs) / len(spec.algorithms))
    return Bundle(
        {
            "runs": [run.model_dump() for run in runs],
            "warnings": [warning.model_dump() for warning in warnings],
            "columns": list(prepared.columns),
        }
    )


def combine(context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
    spec = ComparisonSpec.model_validate(context.request)
    documents = [output.document for output in outputs.values()]
    groups = [[Run.model_validate(run) for run in document["runs"]] for document in documents]
    runs = [run for group in groups for run in group]
    complete = [
        group
        for group in groups
        if len(group) == len(spec.algorithms) and group[-1].stop_reason != "cancelled"
    ]
    stop_reason = max((run.stop_reason for run in runs), key=STOP_REASONS.index)
    result = ComparisonResult(
        runs=runs,
        summary=[
            standing
            for _, groups_at_k in groupby(complete, key=lambda group: group[0].k)
            for standing in _summarize(list(groups_at_k))
        ],
        columns=documents[0]["columns"],
        stop_reason="cancelled" if context.cancelled() else stop_reason,
        seconds=sum(run.seconds for run in runs),
        seed=spec.seed,
        warnings=_without_repeats([document["warnings"] for document in documents]),
    )
    return Bundle(result.model_dump())


def _summarize(groups: list[list[Run]]) -> list[Standing]:
    """One row of the summary for each algorithm. A group holds all the runs from one start."""
    objectives = np.array([[run.objective for run in group] for group in groups])
    is_lowest = objectives <= objectives.min(axis=1, keepdims=True) * (1 + _TIE)
    is_shared = is_lowest.sum(axis=1) > 1
    return [
        Standing(
            k=runs[0].k,
            algorithm=runs[0].algorithm,
            runs=len(runs),
            best=objectives[:, column].min(),
            mean=objectives[:, column].mean(),
            worst=objectives[:, column].max(),
            empty_clusters=fmean(run.empty_clusters for run in runs),
            wins=int(is_lowest[~is_shared, column].sum()),
            ties=int(is_lowest[is_shared, column].sum()),
            seconds=fmean(run.seconds for run in runs),
            time_ratio=geometric_mean(group[0].seconds / group[column].seconds for group in groups),
        )
        for column, runs in enumerate(zip(*groups, strict=True))
    ]


def _without_repeats(warnings_by_part: list[list[dict[str, str]]]) -> list[Notice]:
    """For each warning code, keep only the warnings of the first part that has that code."""
    kept: list[Notice] = []
    for warnings in warnings_by_part:
        codes = {notice.code for notice in kept}
        distinct = dict.fromkeys((warning["code"], warning["detail"]) for warning in warnings)
        kept += [Notice(code=code, detail=detail) for code, detail in distinct if code not in codes]
    return kept
