"""The paper's data and the known answers, over HTTP."""

import json

import numpy as np
import pytest

from tests.api.calls import UPLOAD, finished, solve

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def test_the_one_line_curl_beats_ten_kmeans_runs_on_the_spanish_towns(http, data_dir):
    file = data_dir / "points/spain4001.csv"
    response = http.post(f"{UPLOAD}?k=20&wait=60", content=file.read_bytes(), headers=FORM)
    job = finished(response)
    result = job["result"]
    assert result["sse"] <= 1498
    assert result["d_stationary"]

    points = np.loadtxt(file, delimiter=",")
    squares = ((points[:, None] - np.array(result["centroids"])) ** 2).sum(axis=2)
    assert result["sse"] == pytest.approx(squares.min(axis=1).sum(), rel=1e-12)
    assert http.get(job["links"]["labels"]).json()["labels"] == squares.argmin(axis=1).tolist()


def test_dca_and_bdca_plus_end_where_they_should_from_the_given_starts(http, data_dir):
    file = (data_dir / "points/spain4001.csv").read_bytes()
    dataset = http.post("/v1/datasets", content=file).json()["id"]
    for start in json.loads((data_dir / "spain_starts.json").read_text()):
        request = {"dataset_id": dataset, "k": 20, "init": start["start"]}
        dca = solve(http, algorithm="dca", **request)["result"]
        assert dca["objective"] == pytest.approx(start["dca_objective"], abs=1e-6)
        assert dca["sizes"].count(0) == start["dca_empty_clusters"]
        plus = solve(http, algorithm="bdca_plus", **request)["result"]
        assert 0.37 < plus["objective"] < 0.39
        assert 0 not in plus["sizes"]
        assert plus["d_stationary"]


@pytest.mark.parametrize(
    ("algorithm", "first_iterates", "end", "d_stationary"),
    [
        ("dca", [1, 1 / 3, 1 / 9], [0, 0], False),
        ("bdca", [1, 1 / 3, -4 / 9, -1.046296, -0.996142], [0, -1], False),
        ("bdca_plus", [1, 1 / 3, -4 / 9, -1.046296, -0.996142], [-1, -1], True),
    ],
)
def test_the_toy_follows_the_papers_path(http, algorithm, first_iterates, end, d_stationary):
    request = {"algorithm": algorithm, "start": [0, 1], "trace": "full"}
    job = finished(http.post("/v1/jobs/toy?wait=60", json=request))
    path = np.array([entry["x"] for entry in http.get(job["links"]["trace"]).json()["entries"]])
    assert path[: len(first_iterates), 1] == pytest.approx(first_iterates, abs=1e-6)
    assert job["result"]["x"] == pytest.approx(end, abs=1e-6)
    assert job["result"]["d_stationary"] is d_stationary
    assert job["result"]["poll_moves"] == int(d_stationary)
