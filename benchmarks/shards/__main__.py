"""Benchmark clustering on shards. Spark needs Java."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.report import Report
from benchmarks.shards import contest, data, scale

ROOT = Path(__file__).parents[2]
SECTIONS = {"contest": contest.run, "growth": scale.growth, "costs": scale.costs}
RIVALS = ["dask-ml", "spark"]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.shards", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--data", nargs="+", choices=data.SETS, default=list(data.SETS))
    parser.add_argument("--k", nargs="+", type=int, default=[50, 256])
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=RIVALS)
    parser.add_argument("--repeats", type=int, default=2, help="of our runs; the quickest counts")
    parser.add_argument(
        "--patience", type=float, default=0, help="stop a rival at this multiple of our time"
    )
    parser.add_argument("--docs", action="store_true", help="rewrite the tables in docs/shards.md")
    options = parser.parse_args()

    report = Report(ROOT / "build/bench")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            SECTIONS[name](report, options, Path(folder))
    if options.docs:
        report.write_into(ROOT / "docs/shards.md")
    return 0 if report.all_claims_hold else 1


if __name__ == "__main__":
    sys.exit(main())
