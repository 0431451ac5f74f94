"""Benchmark the solver beside scikit-learn, faiss and other k-means programs."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

from bdca_solver.cpus import available_cpus
from benchmarks.clustering import (
    blas,
    contest,
    large,
    limits,
    one_column,
    sizes,
    sparse,
    suite,
    trimming,
    wide,
)
from benchmarks.report import Report

ROOT = Path(__file__).parents[2]
SECTIONS = {
    "suite": suite.run,
    "large": large.run,
    "wide": wide.run,
    "limits": limits.run,
    "sizes": sizes.run,
    "trimming": trimming.run,
    "one_column": one_column.run,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clustering", description=__doc__)
    parser.add_argument("--only", choices=SECTIONS | sparse.SECTIONS, help="run one section")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--docs", action="store_true", help="rewrite the tables in docs/")
    parser.add_argument("--release", type=Path, help="a checkout to run in `suite` and `wide` too")
    rows = parser.add_argument_group(f"for the sections {', '.join(sparse.SECTIONS)}")
    rows.add_argument("--data", help="only the data set of this name")
    rows.add_argument("--k", type=int, nargs="+", help="in place of each data set's own")
    rows.add_argument("--slow", action="store_true", help="ten runs of KMeans even at a large k")
    arguments = parser.parse_args()
    choice = sparse.Choice(arguments.data, arguments.k, arguments.slow)
    sections = SECTIONS | {name: partial(run, choice) for name, run in sparse.SECTIONS.items()}

    started = time.perf_counter()
    report = Report(ROOT / ("docs/images" if arguments.docs else "build/bench"))
    if arguments.release:
        contest.enter_release(arguments.release)
    contest.warm_up()
    versions = sorted(f"{each['version']} ({each['architecture']})" for each in blas.libraries())
    report.text("blas", f"The peers' OpenBLAS versions and kernels: {', '.join(versions)}.")
    for name, run in sections.items():
        if arguments.only in (None, name):
            run(report, sorted({1, available_cpus()}), arguments.seeds)
    if not arguments.only:
        report.close(time.perf_counter() - started)
    if arguments.docs:
        report.write_into(ROOT / "docs/benchmarks.md")
    return 0 if report.all_claims_hold else 1


if __name__ == "__main__":
    sys.exit(main())
