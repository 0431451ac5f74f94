"""How time and memory grow, whether a time limit is kept, and what the kernels compile to."""

import re
import time
import tracemalloc

import numba
import numpy as np

import bdca_solver
from bdca_solver.clustering.narrow import blocks, moves, passes, poll, seeding
from benchmarks.clustering.contest import compete
from benchmarks.clustering.data import Row, real_points
from benchmarks.inputs import gaussians
from benchmarks.report import Report

MB = 1e6


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    points = gaussians(1_000_000, 16, 100)
    _growth(report, "16 columns of Gaussians", points, seeds)
    _growth(report, "another draw of those", gaussians(1_000_000, 16, 100, seed=1), seeds)
    _growth(report, "a uniform square", np.random.default_rng(0).random((1_000_000, 2)), seeds)
    _time_limits(report, points, thread_counts)
    _published(report, thread_counts, seeds)
    _vector_instructions(report)


def _growth(report: Report, name: str, points, seeds: int) -> None:
    seconds, peaks = [], []
    for part in (points[: len(points) // 10], points):
        (score,) = compete(Row("", part, 100), [("fast", 1)], seeds).values()
        seconds.append(score.seconds)
        tracemalloc.start()
        bdca_solver.cluster(part, 100, effort="fast")
        peaks.append(tracemalloc.get_traced_memory()[1] / MB)
        tracemalloc.stop()
    for what, unit, (small, large) in [("time", "s", seconds), ("memory", "MB", peaks)]:
        claim = f"From 100,000 to 1,000,000 rows, {what} grows ≤ 12 ×: {name}"
        measured = f"{large / small:.1f}: {small:.3g} to {large:.3g} {unit}"
        report.claim(claim, measured, large <= 12 * small, required=False)


def _time_limits(report: Report, points, thread_counts: list[int]) -> None:
    cases = [(points, 100), (gaussians(100_000, 128, 256), 256), (points[:200_000, :2], 5000)]
    overruns, missed = [], []
    for data, k in cases:
        for options in ({"effort": "thorough"}, {"algorithm": "bdca_plus"}):
            for limit in (0.05, 0.3, 1, 2):
                for threads in thread_counts:
                    started = time.perf_counter()
                    bdca_solver.cluster(data, k, time_limit_s=limit, threads=threads, **options)
                    overruns.append(time.perf_counter() - started - limit)
                    if overruns[-1] > max(0.2, limit / 10):
                        missed.append(limit)
    measured = f"{max(overruns):+.2f} s at worst in {len(overruns)} runs"
    if missed:
        measured += f"; missed in {len(missed)}, with limits up to {max(missed)} s"
    report.claim("`time_limit_s` is kept to 10% or 0.2 s", measured, not missed, required=False)


def _published(report: Report, thread_counts: list[int], seeds: int) -> None:
    if (towns := real_points("spain4001")) is None:
        return
    entries = [(name, threads) for threads in thread_counts for name in ("KMeans", "BDCA+")]
    scores = compete(Row("spain4001", towns, 80), entries, seeds)
    ratio = max(scores["BDCA+", t].seconds / scores["KMeans", t].seconds for t in thread_counts)
    claim = "BDCA+ as published takes ≤ 25 × KMeans on spain4001, 80"
    report.claim(claim, f"{ratio:.1f}", ratio <= 25, required=False)


def _vector_instructions(report: Report) -> None:
    """Numba keeps no assembly of cached code, so each kernel is compiled again."""
    packed = re.compile(r"vfmadd\d+pd\s.*%([xyz]mm)|fmla\s.*\.(2d)")
    kernels = [
        blocks.find_two_nearest,
        passes.assist,
        poll.add_axis_changes,
        seeding.add_centres,
        moves.add_members,
    ]
    registers = []
    for kernel in kernels:
        fresh = numba.njit(kernel.py_func, _nrt=False, error_model="numpy")
        fresh.compile(kernel.signatures[0])
        found = packed.findall(fresh.inspect_asm(kernel.signatures[0]))
        registers.append({x86 or arm for x86, arm in found})
    widths = ", ".join(sorted(set().union(*registers)))
    measured = f"{sum(map(bool, registers))} of {len(kernels)}, in {widths}"
    report.claim("The distance kernels use packed multiply-adds", measured, all(registers))
