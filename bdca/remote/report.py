"""How a job's result is printed."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bdca.remote.layout import figure, line_width, print_table, print_text
from bdca.remote.terminal import say

if TYPE_CHECKING:
    from bdca_client import ClusteringResult, ComparisonResult, Job, SweepResult, ToyResult
    from bdca_client._documents import ClusterProfile, Profile, Trait

_MOST_COLUMNS = 24
"""Of centroids on a terminal, and in a profile's ranking. An embedding has hundreds."""
_TELLING_SHARE = 0.2
_EARLY_STOPS = {
    "time_limit": "the time limit was reached",
    "iteration_limit": "the iteration limit was reached",
    "cancelled": "the job was cancelled",
}


def print_result(job: Job[Any], *, as_json: bool, with_profile: bool) -> None:
    result = job.wait()
    for warning in result.get("warnings", ()):
        say(f"warning: {warning.detail}")
    if result.get("stop_reason") in _EARLY_STOPS:
        say(f"{_EARLY_STOPS[result.stop_reason]}; this is the best so far")
    profile = job.profile() if with_profile else None
    # A newer service may have kinds of job that this command cannot lay out.
    if as_json or job.state.kind not in _PRINTERS:
        print(json.dumps({"job_id": job.id, **result} | ({"profile": profile} if profile else {})))
        return
    _PRINTERS[job.state.kind](result)
    print_text(f"job {job.id}: {result.stop_reason}, {result.seconds:.3f} s in the solver")
    if profile is not None:
        _print_profile(profile)


def _print_clustering(result: ClusteringResult) -> None:
    if result.sparse:
        _print_heaviest(result.job.profile())
    else:
        _print_centroids(result)
    _print_preparation(result)
    if result.outlier_count:
        print_text(f"outliers, which moved no centroid: {result.outlier_count:,}")
    proof = " (proven optimal)" if result.optimal else ""
    print_text(f"sse {figure(result.sse)}{proof}, {_outcome(result)}")


def _print_preparation(result: ClusteringResult | SweepResult) -> None:
    if result.as_of:
        print_text(f"dates count as the days before {result.as_of}")
    if compressed := [name for name, done in (result.scaling or {}).items() if done == "log"]:
        print_text(f"compressed by a logarithm: {', '.join(compressed)}")


def _print_heaviest(profile: Profile) -> None:
    """Sparse centroids have far too many columns for a table."""
    print_text("cluster     size  heaviest columns")
    for cluster in profile.clusters:
        names = ", ".join(trait.column for trait in cluster.heaviest or ())
        print_text(f"{cluster.cluster:7} {cluster.size:8}  {names}", indent=" " * 18)
    print()


def _print_centroids(result: ClusteringResult) -> None:
    shown = len(result.columns) if line_width() == sys.maxsize else _MOST_COLUMNS
    clusters = enumerate(zip(result.sizes, _without_noise(result.centroids), strict=True))
    print_table(
        ["cluster", "size", *result.columns[:shown]],
        ([number, size, *centroid[:shown]] for number, (size, centroid) in clusters),
    )
    print()
    if len(result.columns) > shown:
        print_text(f"These are {shown} of {len(result.columns)} columns; --json gives them all.")


def _without_noise(centroids: list[list[float]]) -> list[list[float]]:
    """Undoing a transform turns 0 into a number such as 3e-17, which is shown as 0 again."""
    floors = [1e-15 * max(map(abs, column)) for column in zip(*centroids, strict=True)]
    return [
        [value if abs(value) > floor else 0.0 for value, floor in zip(row, floors, strict=True)]
        for row in centroids
    ]


def _print_profile(profile: Profile) -> None:
    for cluster in profile.clusters:
        print()
        share = cluster.size / profile.overall.size
        print_text(f"cluster {cluster.cluster}: {cluster.size:,} rows, {share:.0%}")
        for trait in getattr(cluster, "distinctive", None) or cluster.traits:
            gaps = getattr(cluster, "gaps", {}).get(trait.column)
            note = f" (no value in {gaps:,} of its rows)" if gaps else ""
            words = _in_words(trait, profile) + _medians(trait, cluster, profile)
            print_text(f"  {words}{note}", indent="    ")
        if cluster.size and not cluster.traits:
            print_text("  close to the whole table in every column", indent="    ")
    ranked = sorted(profile.columns, key=lambda column: -column.explained)[:_MOST_COLUMNS]
    print()
    print_text("How much of each column's variance lies between the clusters:")
    print_table(["explained", "name"], ([f"{c.explained:9.0%}", c.name] for c in ranked))


def _in_words(trait: Trait, profile: Profile) -> str:
    texts = (name for name in profile.overall.commonest if trait.column.startswith(f"{name}="))
    # An older service does not tell the measure.
    text, measure = max(texts, key=len, default=None), getattr(trait, "measure", None)
    if measure == "share" or (text and measure is None):
        subject = f"{text} is {trait.column[len(text) + 1 :]}" if text else trait.column
        return f"{subject}: {_percent(trait.mean)}, against {_percent(trait.overall)} overall"
    levels = ("western", "eastern") if measure == "longitude" else ("low", "high")
    level = levels[trait.difference > 0]
    digits = next((n for n in range(3, 14) if figure(trait.mean, n) != figure(trait.overall, n)), 3)
    mean, overall = figure(trait.mean, digits), figure(trait.overall, digits)
    return f"{level} {trait.column}: {mean}, against {overall} overall"


def _medians(trait: Trait, cluster: ClusterProfile, profile: Profile) -> str:
    """Only where they tell more than the means. An older service gives none."""
    own, overall = (
        getattr(one, "median", {}).get(trait.column) for one in (cluster, profile.overall)
    )
    if own is None or overall is None or trait.measure != "number":
        return ""
    is_skewed = abs(overall - trait.overall) > _TELLING_SHARE * abs(trait.overall)
    return f"; medians {figure(own, 3)} and {figure(overall, 3)}" if is_skewed else ""


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    text = f"{share:z.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text) if 0 < round(share, 12) < 1 else text


def _print_sweep(result: SweepResult) -> None:
    fields = ["k", "sse", "silhouette", "calinski_harabasz", "davies_bouldin"]
    if any(
        one.get("deciding_silhouette") not in (None, one["silhouette"]) for one in result["scores"]
    ):
        fields.append("deciding_silhouette")
    print_table(fields, ([score[name] for name in fields] for score in result["scores"]))
    print()
    _print_preparation(result)
    print(f"suggested k: {figure(result.suggested_k)}")
    print_text(result.rule)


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
        keys=exact.index("algorithm") + 1,
    )
    print(f"\n{len(result.runs)} runs")


def _print_toy(result: ToyResult) -> None:
    if "basins" not in result:
        print_text(f"x = {_point(result.x)}")
        print_text(_outcome(result))
        return
    starts = sum(basin.count for basin in result.basins) + result.unlisted + result.unfinished
    print_table(
        ["x", "objective", "count", "d_stationary"],
        ([_point(b.x), _rounded(b.objective), b.count, b.d_stationary] for b in result.basins),
    )
    print()
    print_text(
        f"{starts} starts: {result.unlisted} ended elsewhere, {result.unfinished} unfinished"
    )


def _outcome(result: ClusteringResult | ToyResult) -> str:
    certificate = "d-stationary" if result.d_stationary else "not d-stationary"
    return f"objective {figure(result.objective)}, {certificate}, iterations {result.iterations}"


def _point(x: Sequence[float]) -> str:
    return f"({', '.join(figure(_rounded(value)) for value in x)})"


def _rounded(value: float) -> float:
    """Six decimals, so that a run that ended at 1e-9 shows 0. Adding zero turns -0.0 into 0.0."""
    return round(value, 6) + 0.0


_PRINTERS: Mapping[str, Callable[[Any], None]] = {
    "clustering": _print_clustering,
    "comparison": _print_comparison,
    "sweep": _print_sweep,
    "toy": _print_toy,
}
