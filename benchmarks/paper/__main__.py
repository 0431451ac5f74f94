"""Rerun the paper's experiments through a service of its own, and check its claims."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bdca_client import Client, ServiceError
from benchmarks.paper import example, towns
from benchmarks.report import Report

ROOT = Path(__file__).parents[2]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="the points to cluster")
    parser.add_argument("--starts", type=int, default=50, help="for each k (default: 50)")
    parser.add_argument("--out", type=Path, default=ROOT / "build/paper", help="for the plots")
    parser.add_argument("--docs", action="store_true", help="rewrite docs/paper.md and its plots")
    arguments = parser.parse_args()
    if arguments.file and not arguments.file.is_file():
        parser.error(f"{arguments.file} is not a file")
    if arguments.docs and not arguments.file:
        parser.error("--docs needs the paper's data set")

    started = time.perf_counter()
    report = Report(ROOT / "docs/images/paper" if arguments.docs else arguments.out)
    with _service() as client:
        try:
            dataset = client.upload(arguments.file) if arguments.file else None
            example.run(client, report)
            if dataset:
                towns.run(client, dataset, arguments.starts, report)
        except ServiceError as error:
            parser.error(str(error))
    report.claims("claims", "The paper's claim")
    report.close(time.perf_counter() - started)
    if arguments.docs:
        report.write_into(ROOT / "docs/paper.md")
    if not arguments.file:
        print("The clustering experiments need data: make paper FILE=towns.csv (docs/paper.md)")
    return 0 if report.all_claims_hold else 1


@contextmanager
def _service() -> Iterator[Client]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("a+") as log:
        options = ["--port=0", f"--data-dir={folder}", "--end-with-parent"]
        with subprocess.Popen(
            [sys.executable, "-m", "bdca", "serve", *options],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        ) as server:
            try:
                addresses = (re.search(r"ready at (\S+)", line) for line in server.stdout)
                if not (address := next(filter(None, addresses), None)):
                    log.seek(0)
                    sys.exit(f"The service did not start.\n{log.read()}")
                with Client(address[1]) as client:
                    yield client
            finally:
                server.terminate()


if __name__ == "__main__":
    sys.exit(main())
