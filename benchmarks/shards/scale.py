"""How time and memory grow with the rows, and what a row, a task and a round cost."""

import argparse
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from bdca_solver import cluster
from bdca_solver.clustering.shards import passes
from bdca_solver.clustering.shards.dask_runner import DaskRunner
from bdca_solver.clustering.shards.dataset import Dataset
from bdca_solver.clustering.shards.runner import LocalRunner, Shards
from benchmarks.report import Report
from benchmarks.shards import data
from tests.dask_cluster import DaskCluster

_K = 256


def growth(report: Report, options: argparse.Namespace, folder: Path) -> None:
    """One process streams files, and keeps none. The patches are cut from ten corners."""
    if data.patches() is None:
        return
    sets = (data.patches(corner // 4, corner % 4).astype(np.uint8) for corner in range(10))
    paths = data.write((p for each in sets for p in np.split(each, data.SHARDS)), folder / "growth")
    lines = []
    for k in options.k:
        outcomes = []
        for some in (paths[: data.SHARDS], paths):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                outcomes.append(process.submit(_stream, some, k).result())
            rows, seconds, iterations, peak = outcomes[-1]
            lines.append([f"{rows:,} × 16, {k}", f"{seconds:.1f} s", iterations, f"{peak:.0f} MB"])
        _, slower, _, larger = np.divide(outcomes[1], outcomes[0])
        claim = f"k = {k}: ten times the rows take ≤ 12 times the time, and the same memory"
        holds = slower <= 12 and larger <= 1.15
        report.claim(claim, f"{slower:.1f} and {larger:.2f}", holds, required=False)
    report.table("shards-growth", ["Rows, k", "Time", "Iterations", "Peak memory"], lines)


def _stream(paths: list[Path], k: int) -> tuple[int, float, int, float]:
    def run(some: list[Path], k: int):
        return cluster(Shards(data.as_recipes(some), LocalRunner(2, memory=0)), k, effort="fast")

    run(paths[:1], 8)
    found = run(paths, k)
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return int(found.sizes.sum()), found.seconds, found.iterations, int(peak_kb) / 1000


def costs(report: Report, _: argparse.Namespace, __: Path) -> None:
    """At k = 256. Shards of one row leave only what Dask and the sums' way to the client cost."""
    lines = []
    with DaskCluster(2) as own:
        for name in ("patches", "glosses"):
            if (points := data.SETS[name]()) is None:
                continue
            some = np.ascontiguousarray(points[: 10_000_000 // points.shape[1]])
            centres = cluster(some, _K, effort="fast").centroids
            question = passes.Question(centres, np.arange(_K, dtype=np.int32))
            row_s = _round_s(LocalRunner(1, memory=0), [some], question) / len(some)
            few, many = (
                _round_s(DaskRunner(own.client), [some[:1]] * count, question) for count in (2, 258)
            )
            task_s = (many - few) / 256
            cells = f"{row_s * 1e6:.2f} µs", f"{task_s * 1e3:.1f} ms", f"{few * 1e3:.0f} ms"
            lines.append([points.shape[1], *cells])
    report.table("shards-costs", ["Columns", "A row", "A task", "A round of two tasks"], lines)


def _round_s(runner, pieces: list[np.ndarray], question: passes.Question) -> float:
    recipes = [partial(tuple, (piece, None)) for piece in pieces]
    with runner.keep(partial(passes.load, "euclidean"), list(enumerate(recipes))) as kept:
        # In a plain list, each shard is a task of its own, as a large one would be.
        dataset, seconds = Dataset(runner, list(kept), None), []
        for _ in range(5):
            started = time.perf_counter()
            dataset.tally(question)
            seconds.append(time.perf_counter() - started)
    return float(np.median(seconds))
