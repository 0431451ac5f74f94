"""What the polls of `bdca_plus` cost on the paper's example, widened to 1,000 variables.

python -m benchmarks.poll
"""

import time
import timeit
from functools import partial

import numpy as np

from bdca_solver import StepProblem, minimize


def terms(x):
    return x * x + x - np.abs(x)


PROBLEM = StepProblem(
    objective=lambda x: x @ x + x.sum() - np.abs(x).sum(),
    dc_step=lambda x: (np.where(x >= 0, 1.0, -1.0) + x - 1) / 3,
)
WAYS = {
    "the objective alone": {},
    "`batch_objective`": {
        "batch_objective": lambda points: (
            np.vecdot(points, points) + points.sum(axis=1) - np.abs(points).sum(axis=1)
        )
    },
    "`coordinate_objective`": {
        "coordinate_objective": lambda x, axes, values: (
            PROBLEM.objective(x) + terms(values) - terms(x[axes])
        )
    },
}


def main():
    start = np.random.default_rng(0).uniform(-1.5, -0.1, 1000)
    print("| The problem gives | `bdca` | `bdca_plus` |\n|---|---|---|")
    for name, options in WAYS.items():
        cells = []
        for algorithm in ("bdca", "bdca_plus"):
            run = partial(minimize, PROBLEM, start, algorithm=algorithm, **options)
            assert np.allclose(run().x, -1)
            seconds = min(timeit.repeat(run, number=1, repeat=15, timer=time.process_time))
            cells.append(f"{1000 * seconds:.1f} ms")
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
