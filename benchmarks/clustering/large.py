"""`fast` on large data, beside one run of KMeans and of faiss."""

from collections.abc import Iterator

import numpy as np

from benchmarks.clustering.contest import compete
from benchmarks.clustering.data import Row, places, real_points
from benchmarks.inputs import gaussians
from benchmarks.report import Report

NAMES = ["KMeans", "faiss", "fast"]


def _rows() -> Iterator[tuple[Row, float]]:
    """Each with the share of KMeans' time that it may take."""
    if (circuit := real_points("pla85900")) is not None:
        yield Row("pla85900", circuit, 100), 1 / 5
    world = places()
    for k in (100, 1000):
        yield Row(f"{len(world):,} places", world, k), 1 / 5
    yield Row("1,000,000 × 16", gaussians(1_000_000, 16, 100), 100), 1 / 3
    yield Row("100,000 × 128", gaussians(100_000, 128, 256), 256), 2 / 3


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    lines = []
    for row, most in _rows():
        scores = compete(row, [(name, t) for t in thread_counts for name in NAMES], seeds)
        shares, gains = [], []
        for threads in thread_counts:
            kmeans, faiss, ours = (scores[name, threads] for name in NAMES)
            lines.append(
                [row.title, threads, f"{kmeans.seconds:.2f} s"]
                + [
                    f"{score.seconds / kmeans.seconds:.3f}, {score.sse / kmeans.sse - 1:+.1%}"
                    for score in (faiss, ours)
                ]
            )
            shares.append(ours.seconds / kmeans.seconds)
            gains.append(ours.sse <= kmeans.sse)
        claim = f"{row.title}: KMeans' `sse` in ≤ {most:.2f} of its time"
        holds = all(gains) and max(shares) <= most
        report.claim(claim, f"{max(shares):.3f} at worst", holds, required=False)
        if len(thread_counts) > 1:
            one, many = (scores["fast", threads] for threads in thread_counts)
            same = np.array_equal(one.sses, many.sses)
            speedup = one.seconds / many.seconds
            claim = f"{row.title}: threads keep the bits, and make a long run ≥ 1.8 × as fast"
            measured = f"{speedup:.2f}, {'the same' if same else 'other'} bits"
            holds = same and (speedup >= 1.8 or one.seconds < 1)
            report.claim(claim, measured, holds, required=not same)
    report.table("large", ["Data, k", "Threads", "KMeans", "faiss", "`fast`"], lines)
