"""Benchmark the solver beside scikit-learn, bkmeans, faiss and SuperKMeans."""

import argparse
import sys
import time
from pathlib import Path

from bdca_solver.cpus import available_cpus
from benchmarks.clustering import blas, contest, large, limits, one_column, sizes, suite, wide
from benchmarks.report import Report

ROOT = Path(__file__).parents[2]
SECTIONS = {
    "suite": suite,
    "large": large,
    "wide": wide,
    "limits": limits,
    "sizes": sizes,
    "one_column": one_column,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clustering", description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, help="run one section")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--docs", action="store_true", help="rewrite the tables in docs/")
    arguments = parser.parse_args()

    started = time.perf_counter()
    report = Report(ROOT / ("docs/images" if arguments.docs else "build/bench"))
    contest.warm_up()
    versions = sorted(f"{each['version']} ({each['architecture']})" for each in blas.libraries())
    report.text("blas", f"The peers' OpenBLAS versions and kernels: {', '.join(versions)}.")
    for name, section in SECTIONS.items():
        if arguments.only in (None, name):
            section.run(report, sorted({1, available_cpus()}), arguments.seeds)
    if not arguments.only:
        report.close(time.perf_counter() - started)
    if arguments.docs:
        report.write_into(ROOT / "docs/benchmarks.md")
    return 0 if report.all_claims_hold else 1


if __name__ == "__main__":
    sys.exit(main())
