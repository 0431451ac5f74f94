"""Writes blobs.csv: 300 points in the plane, around three centres."""

from pathlib import Path

import numpy as np

CENTRES = np.array([[0.0, 0.0], [6.0, 1.0], [2.5, 6.0]])

rng = np.random.default_rng(0)
points = rng.permutation(np.repeat(CENTRES, 100, axis=0)) + rng.normal(size=(300, 2))
target = Path(__file__).with_name("blobs.csv")
np.savetxt(target, points, fmt="%.3f", delimiter=",", header="x,y", comments="")
