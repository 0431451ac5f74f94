"""Real data against proven optima, and against scikit-learn."""

import csv

import numpy as np
import pytest
from sklearn.cluster import KMeans

from bdca_solver import cluster
from tests.clustering.oracle import ALGORITHMS

PROOF_ACCURACY = 1e-5


def points_of(data_dir, name):
    return np.loadtxt(data_dir / "points" / f"{name}.csv", delimiter=",")


@pytest.fixture
def certified(data_dir):
    with (data_dir / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["source"] == "certified"]
    assert rows
    return [(points_of(data_dir, r["dataset"]), int(r["k"]), float(r["sse"])) for r in rows]


def test_thorough_reaches_every_certified_optimum(certified):
    for points, k, optimum in certified:
        result = cluster(points, k, effort="thorough")
        assert result.sse == pytest.approx(optimum, rel=PROOF_ACCURACY)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_result_lies_below_a_certified_optimum(certified, algorithm):
    for points, k, optimum in certified:
        # Without the boost, some of these runs take many thousands of short steps.
        result = cluster(points, k, algorithm=algorithm, max_iterations=1000)
        assert result.sse >= optimum * (1 - PROOF_ACCURACY)


@pytest.mark.parametrize(("name", "k"), [("spain4001", 40), ("u1060", 100), ("image", 50)])
def test_the_default_beats_ten_kmeans_runs(data_dir, name, k):
    points = points_of(data_dir, name)
    assert cluster(points, k).sse < KMeans(k, n_init=10, random_state=0).fit(points).inertia_
