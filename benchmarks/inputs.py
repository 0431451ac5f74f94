"""Generated inputs that several benchmarks use."""

import io

import numpy as np


def gaussians(rows: int, columns: int, count: int, seed: int = 0) -> np.ndarray:
    """Gaussians of unequal size and width, whose means lie about eight widths apart.

    In 16 columns and more, that is at most twice the distance of a point from its own mean.
    """
    random = np.random.default_rng(seed)
    means = random.standard_normal((count, columns)) * 6 / np.sqrt(columns)
    labels = random.choice(count, rows, p=random.dirichlet(np.ones(count)))
    points = random.standard_normal((rows, columns))
    points *= random.uniform(0.7, 1.3, count)[labels, None]
    points += means[labels]
    return points


def npy(array: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()
