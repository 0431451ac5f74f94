"""Limits on clusters, beside k-means-constrained. The peer alone takes over three minutes."""

import time
import tracemalloc
from functools import partial

import numpy as np
from k_means_constrained import KMeansConstrained
from threadpoolctl import threadpool_limits

import bdca_solver
from bdca_solver.warming import warm_up
from benchmarks.clustering.contest import compete, geometric_mean
from benchmarks.clustering.data import Row, places, real_points
from benchmarks.report import Report

ROWS = [
    ("iris", 3, 50, 50),
    ("gr666", 20, 33, 34),
    ("spain4001", 20, 200, 201),
    ("image", 7, 330, 330),
    ("pendigit", 10, 1099, 1100),
    ("pcb3038", 50, 54, 67),
    ("d15112", 30, 453, 555),
]
"""The data, k, and the least and the greatest size."""


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    warm_up()
    if real_points("iris") is not None:
        _beside_the_peer(report, seeds)
        _weights_as_loads(report, seeds)
    _large(report, thread_counts[-1], seeds)


def _timed(call):
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def _sum_of_squares(points: np.ndarray, labels: np.ndarray, low: int, high: int) -> float:
    """From the labels alone, which must keep the limits."""
    members = [points[labels == label] for label in range(labels.max() + 1)]
    assert all(low <= len(rows) <= high for rows in members)
    return sum(len(rows) * rows.var(axis=0).sum() for rows in members)


def _beside_the_peer(report: Report, seeds: int) -> None:
    lines, gaps, shares = [], [], []
    for name, k, low, high in ROWS:
        points = real_points(name)
        peer = KMeansConstrained(k, size_min=low, size_max=high, random_state=0)
        ours = partial(bdca_solver.cluster, points, k, min_size=low, max_size=high, threads=1)
        with threadpool_limits(1):
            labels, peer_seconds = _timed(partial(peer.fit_predict, points))
            runs = [_timed(partial(ours, seed=seed)) for seed in range(seeds)]
        peer_sse = _sum_of_squares(points, labels, low, high)
        worst = max(_sum_of_squares(points, result.labels, low, high) for result, _ in runs)
        seconds = geometric_mean(seconds for _, seconds in runs)
        gaps.append(worst / peer_sse - 1)
        shares.append(seconds / peer_seconds)
        sizes = f"{low:,} to {high:,}" if low < high else low
        peers = [f"{peer_sse:,.{0 if peer_sse > 1e4 else 2}f}", f"{peer_seconds:.2f} s"]
        lines.append([f"{name}, {k}", sizes, *peers, f"{gaps[-1]:+.2%}", f"{seconds:.2f} s"])
    header = ["Data, k", "Sizes", "Peer's `sse`", "Peer's time", "Our `sse`", "Our time"]
    report.table("sizes", header, lines)
    claim = "`balanced` has k-means-constrained's `sse` or lower on every row"
    report.claim(claim, f"{max(gaps):+.3%} at worst", max(gaps) <= 1e-9, required=False)
    share = geometric_mean(shares)
    report.claim("It takes ≤ 1/10 of the time", f"{share:.3f}", share <= 0.1, required=False)


def _weights_as_loads(report: Report, seeds: int) -> None:
    points, k, excesses = real_points("spain4001"), 20, []
    for seed in range(seeds):
        weights = np.random.default_rng(seed).lognormal(0, 1, len(points))
        weights = weights.clip(max=0.025 * weights.sum() / k)
        mean = weights.sum() / k
        result = bdca_solver.cluster(
            points, k, weights=weights, max_weight=1.03 * mean, effort="fast"
        )
        excesses.append(np.bincount(result.labels, weights).max() / mean - 1)
    claim = "`max_weight` 3% above the mean load is met"
    report.claim(claim, f"{max(excesses):+.3%} at worst", max(excesses) <= 0.03 + 1e-9)


def _large(report: Report, threads: int, seeds: int) -> None:
    points, k = places(), 100
    sizes = {"min_size": int(0.9 * len(points) / k) + 1, "max_size": int(1.1 * len(points) / k)}
    ours = partial(bdca_solver.cluster, points, k, effort="fast", threads=threads, **sizes)
    (kmeans,) = compete(Row("places", points, k), [("KMeans", threads)], seeds).values()
    seconds = geometric_mean(_timed(partial(ours, seed=seed))[1] for seed in range(seeds))
    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    ratio, table = seconds / kmeans.seconds, 8 * len(points) * k
    report.text(
        "sizes_large",
        f"On {len(points):,} places with k = {k} and sizes within ±10%, `fast` takes "
        f"{seconds:.1f} s on {threads} threads: {ratio:.1f} times one run of `KMeans` without "
        f"limits. It allocates {peak / 1e6:.0f} MB.",
    )
    claim = "`fast` on the places, with sizes within ±10%, takes ≤ 5 × KMeans"
    report.claim(claim, f"{ratio:.1f}", ratio <= 5, required=False)
    claim = "It needs less memory than one array of rows by clusters"
    report.claim(claim, f"{peak / 1e6:.0f} of {table / 1e6:.0f} MB", peak < table)
