"""How a job's result is printed."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bdca.remote.terminal import figure, print_table, say

if TYPE_CHECKING:
    from bdca_client import ClusteringResult, ComparisonResult, Job, SweepResult, ToyResult

_EARLY_STOPS = {
    "time_limit": "the time limit was reached",
    "iteration_limit": "the iteration limit was reached",
    "cancelled": "the job was cancelled",
}


def print_result(job: Job[Any], as_json: bool) -> None:
    result = job.wait()
    for warning in result.get("warnings", ()):
        say(f"warning: {warning.detail}")
    if result.get("stop_reason") in _EARLY_STOPS:
        say(f"{_EARLY_STOPS[result.stop_reason]}; this is the best so far")
    # A kind of job needs no printer here to be of use.
    if as_json or job.state.kind not in _PRINTERS:
        print(json.dumps({"job_id": job.id, **result}))
    else:
        _PRINTERS[job.state.kind](result)
        print(f"job {job.id}: {result.stop_reason}, {result.seconds:.3f} s in the solver")


def _print_clustering(result: ClusteringResult) -> None:
    clusters = enumerate(zip(result.sizes, result.centroids, strict=True))
    print_table(
        ["cluster", "size", *result.columns],
        ([number, size, *centroid] for number, (size, centroid) in clusters),
    )
    print(f"\nsse {figure(result.sse)}, {_outcome(result)}")


def _print_sweep(result: SweepResult) -> None:
    fields = ["k", "sse", "silhouette", "calinski_harabasz", "davies_bouldin"]
    print_table(fields, ([score[name] for name in fields] for score in result["scores"]))
    print(f"\nsuggested k: {figure(result.suggested_k)}\n{result.rule}")


def _print_comparison(result: ComparisonResult) -> None:
    exact = ["k", "algorithm", "best", "mean", "worst", "wins", "ties"]
    rough = ["empty_clusters", "seconds", "time_ratio"]
    if not result.summary:
        # Cancelled before any start had all of its runs.
        exact, rough = ["k", "start", "algorithm", "objective", "stop_reason"], ["seconds"]
    print_table(
        exact + rough,
        (
            [row[name] for name in exact] + [float(f"{row[name]:.3g}") for name in rough]
            for row in result["summary"] or result["runs"]
        ),
    )
    print(f"\n{len(result.runs)} runs")


def _print_toy(result: ToyResult) -> None:
    if "basins" not in result:
        print(f"x = {_point(result.x)}\n{_outcome(result)}")
        return
    starts = sum(basin.count for basin in result.basins) + result.unlisted + result.unfinished
    print_table(
        ["x", "objective", "count", "d_stationary"],
        ([_point(b.x), _settled(b.objective), b.count, b.d_stationary] for b in result.basins),
    )
    print(f"\n{starts} starts: {result.unlisted} ended elsewhere, {result.unfinished} unfinished")


def _outcome(result: ClusteringResult | ToyResult) -> str:
    certificate = "d-stationary" if result.d_stationary else "not d-stationary"
    return f"objective {figure(result.objective)}, {certificate}, iterations {result.iterations}"


def _point(x: Sequence[float]) -> str:
    return f"({', '.join(figure(_settled(value)) for value in x)})"


def _settled(value: float) -> float:
    """Without the noise of a run's last step, which would hide that it ended at 0."""
    return round(value, 6) + 0.0


_PRINTERS: Mapping[str, Callable[[Any], None]] = {
    "clustering": _print_clustering,
    "comparison": _print_comparison,
    "sweep": _print_sweep,
    "toy": _print_toy,
}
