"""The exact optimum of one column, beside kmeans1d."""

import time

import kmeans1d
import numpy as np

import bdca_solver
from benchmarks.report import Report

ROWS = [
    ("normal", 10_000, 5),
    ("normal", 100_000, 2),
    ("lognormal", 100_000, 10),
    ("normal", 100_000, 100),
    ("lognormal", 1_000_000, 10),
]


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    bdca_solver.cluster([0, 1, 2, 4], 2)
    lines, shares, proven = [], [], []
    for distribution, count, k in ROWS:
        values = getattr(np.random.default_rng(0), distribution)(size=count)
        started = time.perf_counter()
        labels, centres = kmeans1d.cluster(values, k)
        between = time.perf_counter()
        result = bdca_solver.cluster(values, k, threads=1)
        peers, ours = between - started, time.perf_counter() - between
        peer_sse = ((values - np.array(centres)[labels]) ** 2).sum()
        proven.append(result.optimal and result.sse <= peer_sse * (1 + 1e-9))
        shares.append(ours / peers)
        lines.append([f"{count:,} {distribution}", k, f"{peers:.3f} s", f"{ours:.3f} s"])
    report.table("one_column", ["Values", "k", "`kmeans1d`", "`auto`"], lines)
    claim = "One column is proven optimal, with kmeans1d's `sse`"
    report.claim(claim, f"{sum(proven)} of {len(proven)} rows", all(proven))
    claim = "It takes no longer than kmeans1d"
    report.claim(claim, f"{max(shares):.2f} at worst", max(shares) <= 1, required=False)
