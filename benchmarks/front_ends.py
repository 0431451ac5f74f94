"""How long a person waits for the command's help, and for the plot of a million rows.

python -m benchmarks.front_ends
"""

import statistics
import subprocess
import timeit
from functools import partial

import numpy as np

from bdca_client import Client
from tests.harness import BDCA, Deployment

ROWS = 1_000_000
K = 20


def report(name, action):
    first, *later = timeit.repeat(action, number=1, repeat=6)
    print(f"{name}: {first:.2f} s at first, then a median of {statistics.median(later):.2f} s")


def main():
    command = [*BDCA, "cluster", "--help"]
    report("--help", partial(subprocess.run, command, capture_output=True, check=True))
    rng = np.random.default_rng(0)
    with Deployment() as deployment, Client(deployment.serve().url) as client:
        for columns in (2, 16):
            centres = 3 * rng.normal(size=(K, columns))
            points = centres[rng.integers(K, size=ROWS)] + rng.normal(size=(ROWS, columns))
            job = client.cluster(points, K, effort="fast").job
            report(f"clusters.png of {ROWS:,} × {columns}", partial(job.plot, "clusters"))


if __name__ == "__main__":
    main()
