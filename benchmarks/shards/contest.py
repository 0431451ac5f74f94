"""The same shards by each contender, and by one worker and two."""

import argparse
from pathlib import Path

import numpy as np
from distributed import wait

from bdca_solver import cluster
from bdca_solver.nearest import nearest
from benchmarks.report import Report
from benchmarks.shards import data, rivals
from tests.dask_cluster import DaskCluster

_HEADER = ["Data, k", "`fast` in memory", "Two workers", "One worker", "dask-ml", "Spark"]
_LEAST_PATIENCE_S = 15


def run(report: Report, options: argparse.Namespace, folder: Path) -> None:
    lines = []
    with DaskCluster(2) as two, DaskCluster(1) as one:
        for name in options.data:
            if (points := data.SETS[name]()) is None:
                print(f"There is no data for {name}")
                continue
            paths = data.write(np.array_split(points, data.SHARDS), folder / name)
            outcomes = _compete(points, paths, two, one, options)
            for k, found in outcomes.items():
                title = f"{name}, {len(points):,} × {points.shape[1]}, {k}"
                lines.append([title, *_cells(found)])
                _judge(report, f"{name}, {k}", found)
    report.table("shards", _HEADER, lines)


def _compete(points, paths, two, one, options) -> dict[int, dict[str, tuple[float | None, float]]]:
    """For each k and contender, the `sse` and the seconds."""
    outcomes = {k: {} for k in options.k}

    def enter(name: str, fit: rivals.Fit, *, is_ours: bool = False) -> None:
        for k, found in outcomes.items():
            if is_ours:
                tries = [rivals.timed(fit, k) for _ in range(options.repeats)]
                centroids, seconds = min(tries, key=lambda each: each[1])
            else:
                patience_s = max(options.patience * found["two"][1], _LEAST_PATIENCE_S)
                centroids, seconds = rivals.timed(fit, k, patience_s if options.patience else 0)
            sse = None if centroids is None else float((nearest(points, centroids)[1] ** 2).sum())
            found[name] = sse, seconds
            print(f"k = {k}, {name}: {seconds:.2f} s, sse {sse}", flush=True)

    def ours(rows) -> rivals.Fit:
        cluster(rows, 4, effort="fast")  # Loads the kernels.
        return lambda k: cluster(rows, k, effort="fast", threads=2).centroids

    enter("memory", ours(points), is_ours=True)
    for name, own in (("one", one), ("two", two)):
        with own.client.as_current():
            held = data.as_dask_array(paths).persist()
            wait(held)
            enter(name, ours(held), is_ours=True)
            if name == "two" and "dask-ml" in options.rivals:
                enter("dask-ml", rivals.dask_ml(held))
            del held
    if "spark" in options.rivals:
        with rivals.spark(paths) as fit:
            enter("Spark", fit)
    return outcomes


def _cells(found: dict) -> list[str]:
    base, cells = found["memory"][0], [f"{found['memory'][1]:.2f} s"]
    for name in ("two", "one", "dask-ml", "Spark"):
        if name not in found:
            cells.append("")
        elif (sse := found[name][0]) is None:
            cells.append(f"over {found[name][1]:.0f} s")
        else:
            cells.append(f"{found[name][1]:.2f} s, {sse / base - 1:+.2%}")
    return cells


def _judge(report: Report, title: str, found: dict) -> None:
    (sse, seconds), (base, base_s), (alone, alone_s) = (found[n] for n in ("two", "memory", "one"))

    def claim(text: str, measured: str, holds: bool, *, required: bool = False) -> None:
        report.claim(f"{title}: {text}", measured, holds, required=required)

    claim("one worker and two give the same `sse`", f"{alone - sse}", alone == sse, required=True)
    claim("`sse` ≤ 0.3% above `fast`", f"{sse / base - 1:+.2%}", sse <= 1.003 * base)
    claim("time ≤ 3 × `fast`", f"{seconds / base_s:.2f}", seconds <= 3 * base_s)
    claim("two workers ≥ 1.7 × one", f"{alone_s / seconds:.2f}", alone_s >= 1.7 * seconds)
    for name in sorted(found.keys() & {"dask-ml", "Spark"}):
        theirs, their_s = found[name]
        share = f"{'under ' if theirs is None else ''}{seconds / their_s:.3f}"
        claim(f"time ≤ 0.25 × {name}'s", share, seconds <= 0.25 * their_s)
        if theirs is not None:
            claim(f"`sse` below {name}'s", f"{sse / theirs - 1:+.2%}", sse < theirs)
