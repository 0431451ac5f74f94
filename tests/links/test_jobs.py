"""A job on linked files gives what the same rows give as one upload."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tests.api.calls import CLUSTERING, refused, solve
from tests.links.calls import customers, failure, fetch, link, upload, write_parts


def assert_alike(ours, theirs, path=""):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), path
        for key in theirs:
            assert_alike(ours[key], theirs[key], f"{path}/{key}")
    elif isinstance(theirs, list):
        assert len(ours) == len(theirs), path
        for at, pair in enumerate(zip(ours, theirs, strict=True)):
            assert_alike(*pair, f"{path}/{at}")
    elif isinstance(theirs, float):
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-9), path
    else:
        assert ours == theirs, path


@pytest.fixture(scope="module")
def both(api, allowed):
    """The ids of a linked data set and of an uploaded one, and their rows."""
    frame = customers()
    frame["rating"] = (frame.age / 10).where(frame.index % 400 != 399)
    frame["share"] = 1 + np.spacing(1.0) * (frame.index % 2)
    frame["debt"] = np.exp(frame.age / 8)
    frame["seen"] = (pd.Timestamp(2025, 1, 1) + pd.to_timedelta(frame.age, "D")).dt.strftime(
        "%d/%m/%Y"
    )
    frame.loc[2399, "plan"] = "trial"
    (allowed / "customers").mkdir()
    linked, uploaded = link(api, write_parts(frame, allowed / "customers")), upload(api, frame)
    assert linked["link"] == {"uri": (allowed / "customers").as_uri(), "files": 3, "shards": 3}
    for field in ("rows", "columns", "kinds", "schemas", "default_columns", "warnings"):
        assert linked[field] == uploaded[field]
    return linked["id"], uploaded["id"], frame


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["age", "spend"]},
        {"columns": ["age", "plan", "share"], "transform": "standardize", "weights": 4},
        {"columns": ["age", "rating", "plan"], "missing": "drop"},
        {"columns": ["age", "rating"], "missing": "mean", "transform": "standardize"},
        {"columns": ["debt", "seen", "plan", "age"], "transform": "auto", "log_columns": ["age"]},
        {"columns": ["age", "plan"], "transform": "auto", "missing_values": [0], "missing": "drop"},
        {"columns": ["lon", "lat"], "transform": "lonlat"},
        {"columns": ["age", "lon", "lat"], "metric": "cosine", "k": 1},
        {"columns": ["age"], "init": [70, 30, 50], "effort": "thorough", "trace": "full"},
    ],
    ids=lambda options: "-".join(options),
)
def test_options_mean_the_same(api, both, options):
    ours, theirs = (solve(api, dataset_id=id, **{"k": 3} | options) for id in both[:2])
    assert_alike(
        *(fetch(api, job, "rows", cluster=0, order="farthest", limit=1) for job in (ours, theirs))
    )
    for field in ("sse", "centroids", "sizes", "columns", "scaling", "as_of"):
        assert_alike(ours["result"][field], theirs["result"][field], field)
    codes = [[one["code"] for one in job["result"]["warnings"]] for job in (ours, theirs)]
    assert codes[0] == codes[1]
    for name in ("labels", "profile", "model"):
        found = [fetch(api, job, name) for job in (ours, theirs)]
        if name == "model":
            found = [model | {"magnitudes": None} for model in found]
        assert_alike(*found, name)


def test_everything_can_be_fetched(api, both):
    linked, uploaded, frame = both
    options = {"k": 3, "columns": ["age", "spend"], "id_column": "customer_id", "trace": "full"}
    ours, theirs = (solve(api, dataset_id=id, **options) for id in (linked, uploaded))
    table = fetch(api, ours, "table", format="parquet")
    pd.testing.assert_frame_equal(table[frame.columns], frame)
    assert table.cluster.tolist() == fetch(api, theirs, "labels")["labels"]
    read_xlsx = partial(pd.read_excel, engine="calamine")
    for name, format, read in (("table", "xlsx", read_xlsx), ("labels", "csv", pd.read_csv)):
        files = (fetch(api, job, name, format=format) for job in (ours, theirs))
        pd.testing.assert_frame_equal(*(read(io.BytesIO(file)) for file in files))
    for plot in ("clusters", "profile", "convergence", "path"):
        assert fetch(api, ours, f"plots/{plot}.png").startswith(b"\x89PNG")

    model = api.post("/v1/models", json={"job_id": ours["id"]}).json()
    predict = f"/v1/models/{model['id']}/predict"
    again = api.post(predict, params={"format": "table_csv"}, json={"dataset_id": linked})
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(again.content)), table, check_dtype=False)
    assert api.post(predict, json={"points": [[70, 3000]]}).json()["labels"] == [2]
    warm = solve(api, dataset_id=linked, model_id=model["id"])
    assert warm["result"]["sizes"] == ours["result"]["sizes"]


def test_gaps_are_named_by_file_and_row(api, both):
    linked, _, _ = both
    code, detail = failure(api, dataset_id=linked, k=3)
    assert code == "invalid_problem"
    assert "row 400 of 'part.0.parquet', column 'rating'" in detail
    job = solve(api, dataset_id=linked, k=3, missing="drop")
    (dropped,) = (one for one in job["result"]["warnings"] if one["code"] == "rows_dropped")
    assert "7 of 3,000 rows" in dropped["detail"]
    assert "row 100 of 'part.10.parquet'" in dropped["detail"]
    answer = api.post(f"/v1/jobs/{job['id']}/predict", json={"dataset_id": linked}).json()
    assert answer["labels"] == fetch(api, job, "labels")["labels"]
    assert "2 other shards" in answer["warnings"][0]["detail"]


@pytest.mark.parametrize(
    ("kind", "options", "named"),
    [
        ("clustering", {"k": 2, "algorithm": "bdca"}, "algorithm bdca"),
        ("clustering", {"k": 2, "max_size": 2000}, "max_size"),
        ("clustering", {"k": 2, "weights": [1] * 3000}, "weights"),
        ("sweep", {}, "sweep"),
        ("comparison", {"k": [2]}, "comparison"),
    ],
)
def test_what_cannot_work_is_refused_at_submit(api, both, kind, options, named):
    response = api.post(f"/v1/jobs/{kind}", json={"dataset_id": both[0], **options})
    assert named in refused(response, 422, "invalid_option")


def test_the_schema_is_checked_at_submit(api, both):
    for options, code in (
        ({"columns": ["height"]}, "unknown_column"),
        ({"transform": "lonlat", "columns": ["age"]}, "bad_transform"),
        ({"init": [[1, 2]]}, "bad_init"),
        ({"k": 3001}, "too_few_points"),
    ):
        refused(api.post(CLUSTERING, json={"dataset_id": both[0], "k": 1} | options), 422, code)
