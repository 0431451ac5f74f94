"""How long a person waits for the command's help, and for the plots of large tables.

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
WIDE = (200_000, 384)


def report(name, action):
    first, *later = timeit.repeat(action, number=1, repeat=6)
    print(f"{name}: {first:.2f} s at first, then a median of {statistics.median(later):.2f} s")


def main():
    command = [*BDCA, "cluster", "--help"]
    report("--help", partial(subprocess.run, command, capture_output=True, check=True))
    rng = np.random.default_rng(0)
    with Deployment() as deployment, Client(deployment.serve().url) as client:
        for rows, columns in ((ROWS, 2), (ROWS, 16), WIDE):
            centres = 3 * rng.standard_normal((K, columns), np.float32)
            points = rng.standard_normal((rows, columns), np.float32)
            points += centres[rng.integers(K, size=rows)]
            job = client.cluster(points, K, effort="fast").job
            for plot in ("clusters", "profile"):
                report(f"{plot}.png of {rows:,} × {columns}", partial(job.plot, plot))


if __name__ == "__main__":
    main()
