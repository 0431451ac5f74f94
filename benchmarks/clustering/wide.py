"""Embeddings and other wide data, beside faiss, SuperKMeans, clostera and scikit-learn-intelex.

The peers get all rows, 25 passes and a final labelling. clostera chooses its own algorithm.
"""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import chain

import numpy as np

import bdca_solver
from benchmarks.clustering import wide_data
from benchmarks.clustering.contest import CONTENDERS, Score, compete, faiss, released
from benchmarks.clustering.data import Row
from benchmarks.report import Report

PASSES = 25
MOST_SEEDS, LONG_ROW = 2, 1e10
"""A row whose n · d · k exceeds `LONG_ROW` takes minutes on two cores, and gets one seed."""
ONE_THREAD = "fast, one thread"
MB = 1e6

Verdict = tuple[str, str, bool]
"""A claim, what was measured, and whether it holds."""


def faiss_centres(points, k, seed, threads, **options):
    every_row = {"max_points_per_centroid": len(points), "min_points_per_centroid": 1}
    model = faiss.Kmeans(points.shape[1], k, niter=PASSES, seed=seed, **every_row, **options)
    model.train(points)
    model.assign(points)
    return model.centroids


def _superkmeans(points, k, seed, threads):
    from superkmeans import SuperKMeans

    every_row = {"sampling_fraction": 1.0, "max_points_per_cluster": len(points)}
    passes = {"hierarchical": False, "iters": PASSES, "early_termination": False}
    model = SuperKMeans(k, points.shape[1], seed=seed, n_threads=threads, **every_row, **passes)
    centroids = model.train(points)
    model.assign_training_points(points, centroids)
    return centroids


def _intelex(points, k, seed, threads):
    from sklearnex.cluster import KMeans

    model = KMeans(k, init="random", n_init=1, max_iter=PASSES, tol=0, random_state=seed)
    return model.set_params(n_jobs=threads).fit(points).cluster_centers_


def _clostera(points, k, seed, threads):
    from clostera import Clusterer

    return Clusterer(k=k, metric="l2", iterations=PASSES, seed=seed).fit(points).dense_centers_


PEERS = {"faiss": faiss_centres, "SuperKMeans": _superkmeans, "clostera": _clostera}
if find_spec("sklearnex"):
    PEERS["intelex"] = _intelex


def _rows() -> Iterator[tuple[Row, float]]:
    """Each with the share of faiss's time that `fast` may take.

    A row's reference is the `sse` of `fast` in release 0.1.0, without matrix products.
    """
    for name, points, references, most in [
        ("glosses", wide_data.glosses(), {100: 84_625, 1024: 67_325}, 0.6),
        ("fashion", wide_data.fashion(), {10: 1.4523e11, 256: 7.9944e10}, 0.6),
        ("uneven", wide_data.uneven(), {200: 1935.6, 500: 1733.1}, 0.6),
        ("2,000 × 500", wide_data.few_rows(), {30: 1.5361e7}, 1),
        ("noise", wide_data.noise(), {100: 3.6135e6}, 1.5),
    ]:
        if points is None:
            print(f"Skipping {name}: benchmarks/clustering/wide_data.py names its Debian package")
            continue
        yield from ((Row(name, points, k, reference), most) for k, reference in references.items())


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    threads, lines, others = thread_counts[-1], [], [*list(PEERS)[1:], "fast", "balanced"]
    ours = ["fast", "balanced", *({released("fast")} & CONTENDERS.keys())]
    contenders = PEERS | {name: CONTENDERS[name] for name in ours}
    for contender in contenders.values():
        contender(wide_data.few_rows(), 3, 0, threads)
    contenders[ONE_THREAD] = CONTENDERS["fast"]
    entries = [(name, 1 if name == ONE_THREAD else threads) for name in contenders]
    for row, most in _rows():
        count = 1 if row.points.size * row.k > LONG_ROW else min(seeds, MOST_SEEDS)
        scores = {name: s for (name, _), s in compete(row, entries, count, contenders).items()}
        peer = scores["faiss"]
        lines.append(
            [row.title, f"{peer.seconds:.2f} s, {peer.sse:.5g}"]
            + [
                f"{score.seconds / peer.seconds:.2f}, {score.sse / peer.sse - 1:+.2%}"
                for score in map(scores.get, others)
            ]
        )
        verdicts = chain(_verdicts(row, most, scores, threads), _in_time(row, scores, threads))
        for claim, measured, holds in verdicts:
            report.claim(f"{row.title}: {claim}", measured, holds, required=False)
        same = np.array_equal(scores["fast"].sses, scores[ONE_THREAD].sses)
        report.claim(f"{row.title}: threads do not change the bits", str(same).lower(), same)
    report.table("wide", ["Data, k", "faiss", *others], lines)


def _verdicts(row: Row, most: float, scores: dict[str, Score], threads: int) -> Iterator[Verdict]:
    peer, fast, balanced, alone = map(scores.get, ("faiss", "fast", "balanced", ONE_THREAD))
    share = fast.seconds / peer.seconds
    yield f"`fast` takes ≤ {most} × faiss's time", f"{share:.2f}", share <= most
    excess = fast.sse / row.reference - 1
    yield "`fast` is ≤ 0.3% above release 0.1.0", f"{excess:+.2%}", excess <= 0.003
    if before := scores.get(released("fast")):
        excess, share = fast.sse / before.sse - 1, fast.seconds / before.seconds
        measured = f"{excess:+.2%}, in {share:.2f} of its time"
        yield "`fast` is ≤ 0.3% above the given release", measured, excess <= 0.003
    share, excess = balanced.seconds / peer.seconds, balanced.sse / fast.sse - 1
    yield "`balanced` takes ≤ 3 × faiss's time", f"{share:.2f}", share <= 3
    yield "`balanced` is no higher than `fast`", f"{excess:+.3%}", excess <= 0
    if threads > 1 and alone.seconds > 1:
        speedup = alone.seconds / fast.seconds
        yield f"{threads} threads are ≥ 1.8 × as fast as one", f"{speedup:.2f}", speedup >= 1.8
    peak, most = _peak_bytes(row, threads), 0.3 * row.points.nbytes + 200 * MB
    yield f"memory beside the data is ≤ {most / MB:.0f} MB", f"{peak / MB:.0f} MB", peak <= most


def _in_time(row: Row, scores: dict[str, Score], threads: int) -> Iterator[Verdict]:
    """A peer's time is set as a limit, unless `fast` has ended well within it anyway."""
    for name in PEERS:
        peer, ours = scores[name], scores["fast"]
        if ours.seconds > 0.75 * peer.seconds:
            limited = partial(CONTENDERS["fast"], time_limit_s=peer.seconds)
            (ours,) = compete(row, [(name, threads)], len(peer.sses), {name: limited}).values()
        excess, share = ours.sse / peer.sse - 1, ours.seconds / peer.seconds
        measured = f"{excess:+.2%}, in {share:.2f} of it"
        yield f"within {name}'s time, `fast` ends lower", measured, excess < 0 and share <= 1.1


def _peak_bytes(row: Row, threads: int) -> int:
    """The kernels allocate nothing, so NumPy's arrays are all that there is to count."""
    tracemalloc.start()
    bdca_solver.cluster(row.points, row.k, effort="fast", threads=threads)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak
