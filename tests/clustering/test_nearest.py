"""Predicted labels are exact, also where a float32 product proposes them."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from bdca_solver.nearest import nearest


@pytest.mark.parametrize(
    ("dtype", "offset", "scale"),
    [
        (np.float32, 0, 1),
        (np.float32, 1e6, 1),
        (np.float32, 0, 2.0**-100),
        (np.float32, 0, 2.0**100),
        (np.float64, 0, 1),
        (np.float64, 1.7e9, 1),
        (np.float64, 1, 2.0**-30),
        (np.float64, 0, 2.0**200),
    ],
)
@pytest.mark.parametrize("nudge", [0, 1e-9, 1e-5, 0.3])
def test_labels_and_distances_are_those_of_double_precision(dtype, offset, scale, nudge):
    random = np.random.default_rng(0)
    grid = random.integers(0, 3, (700, 40)).astype(float)
    grid[-1] *= 2**20
    points = (offset + scale * grid).astype(dtype)
    centres = offset + scale * (grid[:30] + nudge * random.standard_normal((30, 40)))
    labels, distances = nearest(points, centres)
    table = cdist(points, centres, "sqeuclidean")
    assert labels.tolist() == table.argmin(axis=1).tolist()
    np.testing.assert_allclose(distances, np.sqrt(table.min(axis=1)), rtol=1e-14)
