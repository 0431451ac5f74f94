"""Trimmed k-means: beside the best of many plain starts, and beside our own untrimmed time."""

import math
import statistics
import time

import numpy as np
from scipy.spatial.distance import cdist

import bdca_solver
from benchmarks.clustering.data import real_points
from benchmarks.report import Report

SETS, KS, SHARE, STARTS = ("page", "pendigit", "letter", "d15112"), (10, 25), 0.05, 50


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    bdca_solver.cluster(np.random.default_rng(0).random((99, 2)), 2, outliers=SHARE)
    lines, gaps, ratios = [], [], []
    for name in SETS:
        if (points := real_points(name)) is None:
            return
        for k in KS:
            best = min(_plain_trimmed(points, k, seed) for seed in range(STARTS))
            runs = [_pair(points, k, seed) for seed in range(seeds)]
            own = [100 * (sse / best - 1) for sse, _ in runs]
            gaps.append(statistics.median(own))
            ratios.append(statistics.geometric_mean(ratio for _, ratio in runs))
            figures = f"{gaps[-1]:+z.2f}%", f"{max(own):+z.2f}%", f"{ratios[-1]:.2f}"
            lines.append([f"{name}, {k}", *figures])
    header = ["Data, k", "`sse`, median", "`sse`, worst seed", "Time over untrimmed"]
    report.table("trimming", header, lines)
    claim = f"The trimmed `sse` is no higher than the best of {STARTS} plain starts"
    held = sum(gap <= 1e-7 for gap in gaps)
    report.claim(claim, f"{held} of {len(gaps)} medians", held == len(gaps), required=False)
    claim = "It takes ≤ 2 × the untrimmed time"
    report.claim(claim, f"{max(ratios):.2f} at worst", max(ratios) <= 2, required=False)


def _pair(points, k: int, seed: int) -> tuple[float, float]:
    """The trimmed sum of squares, and the ratio of the two runs' times."""
    started = time.perf_counter()
    bdca_solver.cluster(points, k, seed=seed, threads=1)
    between = time.perf_counter()
    centres = bdca_solver.cluster(points, k, seed=seed, threads=1, outliers=SHARE).centroids
    ratio = (time.perf_counter() - between) / (between - started)
    return _trim(points, centres)[0], ratio


def _trim(points, centres):
    """The trimmed sum of squares, and each row's label: k for an outlier."""
    table = cdist(points, centres, "sqeuclidean")
    squares, labels, count = table.min(axis=1), table.argmin(axis=1), math.ceil(SHARE * len(points))
    outliers = np.argpartition(squares, -count)[-count:]
    labels[outliers], squares[outliers] = len(centres), 0
    return squares.sum(), labels


def _plain_trimmed(points, k: int, seed: int) -> float:
    """Concentration steps from k random rows, until they gain nothing."""
    centres, last = np.random.default_rng(seed).choice(points, k, replace=False), math.inf
    while True:
        sse, labels = _trim(points, centres)
        if sse >= last:
            return last
        last, sizes = sse, np.bincount(labels, minlength=k)[:k, None]
        sums = np.column_stack([np.bincount(labels, column, k)[:k] for column in points.T])
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
