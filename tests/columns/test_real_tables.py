"""Real tables over HTTP, against pandas and scikit-learn by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import arff
from sklearn.cluster import KMeans
from sklearn.preprocessing import StandardScaler

from tests.api.calls import UPLOAD, finished

MEASURES = ["Culmen Length (mm)", "Flipper Length (mm)", "Delta 15 N (o/oo)"]


def attributes(path):
    return pd.DataFrame(arff.loadarff(path)[0]).select_dtypes("number")


def penguins(path):
    frame = pd.read_csv(path)[[*MEASURES, "Island"]]
    return pd.get_dummies(frame.fillna(frame[MEASURES].mean()), dtype=float)


def places(path):
    return [one["geometry"]["coordinates"][:2] for one in json.loads(path.read_text())["features"]]


@pytest.mark.parametrize(
    ("name", "by_hand", "k", "options"),
    [
        ("seeds.txt", lambda path: pd.read_csv(path, sep=r"\s+", header=None), 3, {}),
        ("hepta.arff", attributes, 7, {}),
        ("heart-statlog.arff", attributes, 2, {}),
        ("earthquakes.json", places, 4, {}),
        (
            "penguins_raw.csv",
            penguins,
            3,
            {"columns": ",".join([*MEASURES, "Island"]), "missing": "mean"},
        ),
    ],
)
def test_a_real_table_gives_the_clusters_found_by_hand(http, data_dir, name, by_hand, k, options):
    path = data_dir / "tables" / name
    query = {"k": k, "transform": "standardize", "wait": 60, **options}
    job = finished(http.post(UPLOAD, params=query, content=path.read_bytes()))
    scaler = StandardScaler()
    points = scaler.fit_transform(np.asarray(by_hand(path), float))
    start = scaler.transform(job["result"]["centroids"])
    settled = KMeans(k, init=start, n_init=1, tol=0).fit(points)
    assert job["result"]["sse"] == pytest.approx(settled.inertia_, rel=1e-9)
    assert job["result"]["sse"] <= KMeans(k, n_init=3, random_state=0).fit(points).inertia_ * 1.001
    answer = http.post(f"{job['links']['self']}/predict/upload", content=path.read_bytes())
    assert answer.json()["labels"] == settled.labels_.tolist()
