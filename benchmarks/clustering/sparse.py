"""Sparse text beside scikit-learn and sparsekmeans, and cosine on embeddings beside faiss."""

import contextlib
import io
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, save_npz, vstack

from bdca_solver.arrays import Floats, Sparse
from bdca_solver.clustering.task import Task
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.monitor import Monitor
from bdca_solver.warming import warm_up
from benchmarks.clustering import contest, sparse_data, wide, wide_data
from benchmarks.clustering.contest import Score, compete, geometric_mean
from benchmarks.clustering.data import Row
from benchmarks.clustering.wide import MB, MOST_SEEDS, Verdict
from benchmarks.report import Report

Sets = Mapping[str, tuple[Callable, Sequence[int]]]
TEXTS: Sets = {
    "glosses": (sparse_data.glosses, (20, 200, 1000)),
    "manpages": (sparse_data.manpages, (20, 100)),
}
EMBEDDINGS: Sets = {
    "glosses": (wide_data.glosses, (100, 1024)),
    "uneven": (wide_data.uneven, (200,)),
}
LONG_ROW = 1e7
"""Beyond this value of n · k, a row gets one seed, and ten runs of `KMeans` only on request."""
PASSES = 3
PEERS = ("KMeans", "sparsekmeans, Lloyd", "sparsekmeans, Elkan")
EFFORTS = ("fast", "balanced")

# A child's `ru_maxrss` starts from its parent's size, so Linux is asked directly.
_FIT = """
import pathlib, sys, scipy.sparse, bdca_solver
path, k, effort, threads = sys.argv[1:]
bdca_solver.cluster(scipy.sparse.load_npz(path), int(k), effort=effort, threads=int(threads))
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


class Choice(NamedTuple):
    """Which rows the command line asks for."""

    data: str | None
    ks: Sequence[int] | None
    slow: bool

    def rows(self, sets: Sets) -> Iterator[Row]:
        for name, (load, ks) in sets.items():
            if self.data not in (None, name):
                continue
            if (points := load()) is None:
                print(f"Skipping {name}: docs/benchmarks.md names its Debian package")
                continue
            yield from (Row(name, points, k) for k in self.ks or ks)


def _sparsekmeans(points: Sparse, k: int, seed: int, threads: int, method: str) -> Floats:
    import sparsekmeans

    model = getattr(sparsekmeans, method)(n_clusters=k, n_threads=threads, random_state=seed)
    with contextlib.redirect_stdout(io.StringIO()):
        model.fit(csr_matrix(points))
    return model.centroids.to_dense(fill_value=0)


CONTENDERS = contest.CONTENDERS | {
    "sparsekmeans, Lloyd": partial(_sparsekmeans, method="LloydKmeans"),
    "sparsekmeans, Elkan": partial(_sparsekmeans, method="ElkanKmeans"),
    "faiss, spherical": partial(wide.faiss_centres, spherical=True),
    **{f"{name}, cosine": partial(contest.CONTENDERS[name], metric="cosine") for name in EFFORTS},
}


def _compete(row: Row, names: Sequence[str], threads: int, seeds: int) -> dict[str, Score]:
    warm_up()
    for name in names:  # What a peer loads on its first call is not timed either.
        CONTENDERS[name](row.points[:1000], 8, 0, threads)
    seeds = 1 if row.points.shape[0] * row.k > LONG_ROW else min(seeds, MOST_SEEDS)
    scores = compete(row, [(name, threads) for name in names], seeds, CONTENDERS)
    return {name: score for (name, _), score in scores.items()}


def texts(choice: Choice, report: Report, thread_counts: list[int], seeds: int) -> None:
    columns, lines, shares = [*PEERS[1:], "KMeans ×10", *EFFORTS], [], []
    for row in choice.rows(TEXTS):
        has_ten = choice.slow or row.points.shape[0] * row.k <= LONG_ROW
        names = [name for name in ("KMeans", *columns) if has_ten or name != "KMeans ×10"]
        scores = _compete(row, names, thread_counts[-1], seeds)
        one = scores["KMeans"]
        cells = {
            name: f"{score.seconds / one.seconds:.2f}, {score.sse / one.sse - 1:+.2%}"
            for name, score in scores.items()
        }
        first = f"{one.seconds:.2f} s, {one.sse:.6g}"
        lines.append([row.title, first, *(cells.get(name, "not run") for name in columns)])
        shares.append(scores["fast"].seconds / min(scores[name].seconds for name in PEERS))
        for claim, measured, holds in _text_verdicts(scores, shares[-1]):
            report.claim(f"{row.title}: {claim}", measured, holds, required=False)
    if lines:
        mean = geometric_mean(shares)
        claim = "`fast` takes ≤ 0.25 × the fastest peer's time, in the geometric mean"
        report.claim(claim, f"{mean:.2f}", mean <= 0.25, required=False)
        report.table("sparse", ["Data, k", "KMeans", *columns], lines)


def _text_verdicts(scores: dict[str, Score], share: float) -> Iterator[Verdict]:
    excess = scores["fast"].sse / min(scores[name].sse for name in PEERS) - 1
    yield "`fast` is below the `sse` of one run of each peer", f"{excess:+.2%}", excess < 0
    yield "`fast` is no slower than the fastest peer", f"{share:.2f}", share <= 1
    rival = "KMeans ×10" if "KMeans ×10" in scores else "KMeans"
    excess = scores["balanced"].sse / scores[rival].sse - 1
    yield f"`balanced` is below the `sse` of {rival}", f"{excess:+.2%}", excess < 0
    runs = scores["balanced"].seconds / scores["KMeans"].seconds
    yield "`balanced` takes no longer than two runs of KMeans", f"{runs:.2f}", runs <= 2


def cosine(choice: Choice, report: Report, thread_counts: list[int], seeds: int) -> None:
    columns, lines = ["faiss, spherical", *(f"{effort}, cosine" for effort in EFFORTS)], []
    for row in choice.rows(EMBEDDINGS):
        names = [*columns, *EFFORTS]
        scores = _compete(row._replace(metric="cosine"), names, thread_counts[-1], seeds)
        cosines = {name: 1 - scores[name].sse / (2 * len(row.points)) for name in columns}
        lines.append(
            [row.title]
            + [f"{scores[name].seconds:.2f} s, {cosines[name]:.5f}" for name in columns]
            + [f"{scores[effort].seconds:.2f} s" for effort in EFFORTS]
        )
        for effort, name in zip(EFFORTS, columns[1:], strict=True):
            gain = cosines[name] - cosines["faiss, spherical"]
            claim = f"{row.title}: `{effort}` has a higher mean cosine than faiss"
            report.claim(claim, f"{gain:+.5f}", gain > 0, required=False)
            share = scores[name].seconds / scores[effort].seconds
            claim = f"{row.title}: under cosine, `{effort}` takes ≤ 1.2 × its Euclidean time"
            report.claim(claim, f"{share:.2f}", share <= 1.2, required=False)
    euclidean = [f"{effort}, Euclidean" for effort in EFFORTS]
    report.table("cosine", ["Data, k", *columns, *euclidean], lines)


def memory(choice: Choice, report: Report, thread_counts: list[int], seeds: int) -> None:
    """The peak of a whole process that loads the matrix and clusters it."""
    lines = []
    for row in choice.rows(TEXTS):
        points = row.points
        matrix = points.data.nbytes + points.indices.nbytes + points.indptr.nbytes
        centroids = 8 * row.k * points.shape[1]
        peaks = [_peak_bytes(row, effort, thread_counts[-1]) for effort in EFFORTS]
        most = 3 * matrix + 3 * centroids + 200 * MB
        claim = f"{row.title}: the process peaks at ≤ {most / MB:.0f} MB"
        report.claim(claim, f"{max(peaks) / MB:.0f} MB", max(peaks) <= most, required=False)
        lines.append([row.title, *(f"{size / MB:.0f} MB" for size in (matrix, centroids, *peaks))])
    report.table("sparse_memory", ["Data, k", "Matrix", "Dense centroids", *EFFORTS], lines)


def _peak_bytes(row: Row, effort: str, threads: int) -> int:
    warm_up()  # Compiling would set the peak.
    with tempfile.TemporaryDirectory() as folder:
        save_npz(path := Path(folder, "points.npz"), row.points, compressed=False)
        command = [sys.executable, "-c", _FIT, path, str(row.k), effort, str(threads)]
        return 1024 * int(subprocess.check_output(command))


def growth(choice: Choice, report: Report, thread_counts: list[int], seeds: int) -> None:
    for row in choice.rows(TEXTS):
        more = vstack([row.points] * 10, format="csr")
        # Equal rows could be merged, or be spared their work.
        more.data *= np.random.default_rng(0).uniform(0.5, 1.5, more.nnz)
        small, large = (_pass_seconds(one, row.k, thread_counts[-1]) for one in (row.points, more))
        claim = f"{row.title}: a pass over ten times the rows takes ≤ 12 × as long"
        measured = f"{large / small:.1f}: {small:.3g} to {large:.3g} s"
        report.claim(claim, measured, large <= 12 * small, required=False)


def _pass_seconds(points: Sparse, k: int, threads: int) -> float:
    """The quickest of the first passes, which visit every row. An iterate spans many passes."""
    monitor = Monitor()
    with ThreadPool(threads) as pool:
        rows = Task(points, k, None, None, 0, pool).rows
        partition = rows.partition(rows.seeds(k, np.random.default_rng(0), monitor), monitor)
        return min(timeit.repeat(lambda: partition.regroup(True), number=1, repeat=PASSES))


SECTIONS = {"sparse": texts, "sparse_memory": memory, "sparse_growth": growth, "cosine": cosine}
