"""Centroids and labels as files, labels for new rows, and warm starts."""

import csv
import io

import numpy as np
import pytest

from tests.api.calls import UPLOAD, finished, npy, refused, solve

TABLE = 'Shops\n\nkey,town,=1+1,<b>y</b>\n007,=cmd(),0,0\n1e3,"a, b",0,2\n-5,c,,1\n1.50,d,10,1\n'
TRANSFORMS = ["none", "standardize", "unit_length", "lonlat"]


def cluster(http, body, **options):
    return finished(http.post(UPLOAD, params={"wait": 60, **options}, content=body))


def fetch(http, job, name, **options):
    response = http.get(job["links"][name], params=options)
    assert response.status_code == 200, response.text
    return response


def as_rows(response):
    return list(csv.reader(io.StringIO(response.text)))


def predict(http, job, **request):
    return http.post(f"{job['links']['self']}/predict", json=request)


def store(http, body):
    return http.post("/v1/datasets", content=body).json()["id"]


@pytest.fixture(scope="module")
def shops(http):
    return cluster(http, TABLE, k=2, id_column="key", missing="drop")


def test_centroids_in_each_format(http, shops):
    centroids = [[0, 1], [10, 1]]
    assert fetch(http, shops, "centroids").json() == {
        "columns": ["=1+1", "<b>y</b>"],
        "centroids": centroids,
        "sizes": [2, 1],
    }
    header, *rows = as_rows(fetch(http, shops, "centroids", format="csv"))
    assert (header, np.array(rows, float).tolist()) == (["'=1+1", "<b>y</b>"], centroids)
    body = fetch(http, shops, "centroids", format="npy").content
    assert np.load(io.BytesIO(body)).tolist() == centroids


def test_labels_in_each_format(http, shops):
    expected = {"labels": [0, 0, None, 1], "distances": [1, 1, None, 0]}
    assert fetch(http, shops, "labels").json() == expected
    assert as_rows(fetch(http, shops, "labels", format="csv")) == [
        ["key", "label", "distance"],
        ["007", "0", "1.0"],
        ["1e3", "0", "1.0"],
        ["-5", "", ""],
        ["1.50", "1", "0.0"],
    ]
    records = np.load(io.BytesIO(fetch(http, shops, "labels", format="npy").content))
    assert records["label"].tolist() == [0, 0, -1, 1]
    np.testing.assert_array_equal(records["distance"], [1, 1, np.nan, 0])


def test_a_download_can_name_another_key_and_it_stays_text(http, shops):
    rows = as_rows(fetch(http, shops, "labels", format="csv", id_column="TOWN"))
    assert [row[0] for row in rows] == ["town", "'=cmd()", "a, b", "c", "d"]
    path = shops["links"]["labels"]
    refused(http.get(path, params={"format": "csv", "id_column": "z"}), 422, "unknown_column")
    refused(http.get(path, params={"id_column": "town"}), 422, "invalid_option")


def test_without_a_key_the_csv_numbers_the_rows_as_the_editor_does(http):
    job = cluster(http, "x,label\n5,9007199254740993\n\n6,12\n", k=1, columns="x")
    assert [row[0] for row in as_rows(fetch(http, job, "labels", format="csv"))] == [
        "row",
        "2",
        "4",
    ]
    rows = as_rows(fetch(http, job, "labels", format="csv", id_column="label"))
    assert rows[:2] == [["label", "cluster_label", "distance"], ["9007199254740993", "0", "0.5"]]


def test_many_labels_are_streamed_in_input_order(http):
    points = np.random.default_rng(0).normal(size=(20_000, 2))
    job = cluster(http, npy(points), k=12, effort="fast")
    distances = np.linalg.norm(points[:, None] - job["result"]["centroids"], axis=2)
    response = fetch(http, job, "labels")
    answer = response.json()
    assert response.headers["transfer-encoding"] == "chunked"
    assert answer["labels"] == distances.argmin(axis=1).tolist()
    assert np.allclose(answer["distances"], distances.min(axis=1), rtol=1e-12)
    expected = list(zip(answer["labels"], answer["distances"], strict=True))
    assert (
        np.load(io.BytesIO(fetch(http, job, "labels", format="npy").content)).tolist() == expected
    )
    rows = as_rows(fetch(http, job, "labels", format="csv", id_column="0"))[1:]
    assert [(int(label), float(distance)) for _, label, distance in rows] == expected
    assert [float(row[0]) for row in rows] == points[:, 0].tolist()


def test_only_a_clustering_job_has_labels(http):
    job = finished(http.post("/v1/jobs/toy", params={"wait": 60}, json={"start": [0, 1]}))
    refused(http.get(f"{job['links']['self']}/labels"), 409, "wrong_kind")


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_predict_and_a_warm_start_give_the_job_back(http, transform):
    points = (np.random.default_rng(1).normal(size=(200, 2)) * [40, 9] + [100, 20]).tolist()
    dataset = store(http, npy(np.array(points)))
    job = solve(http, dataset_id=dataset, k=5, transform=transform)
    assert http.delete(f"/v1/datasets/{dataset}").status_code == 204
    labels = fetch(http, job, "labels").json()

    predicted = predict(http, job, points=points[:50]).json()
    assert predicted["labels"] == labels["labels"][:50]
    assert predicted["distances"] == pytest.approx(labels["distances"][:50], rel=1e-12)

    init = job["result"]["centroids"][::-1]
    again = solve(http, points=points, k=5, transform=transform, init=init, algorithm="dca")
    assert np.allclose(again["result"]["centroids"], init, atol=1e-3)
    assert again["result"]["sse"] == pytest.approx(job["result"]["sse"], rel=1e-6)


def test_predict_finds_the_columns_by_name(http, shops):
    dataset = store(http, "<B>Y</B>;other;=1+1\n1;7;9,5\n1;8;\n")
    answer = predict(http, shops, dataset_id=dataset).json()
    assert (answer["labels"], answer["distances"]) == ([1, None], [0.5, None])
    assert [warning["code"] for warning in answer["warnings"]] == ["rows_dropped"]
    refused(predict(http, shops, dataset_id=dataset, missing="refuse"), 422, "missing_value")
    unlike = store(http, "a,b\n1,2\n")
    assert "'=1+1'" in refused(predict(http, shops, dataset_id=unlike), 422, "unknown_column")


def test_predict_takes_rows_as_wide_as_the_columns_or_the_table(http):
    job = solve(http, points=[[0, 7, 0], [10, 7, 50]], columns=[2, 0], k=2)
    assert predict(http, job, points=[[10, 99, 47]]).json() == {"labels": [1], "distances": [3]}
    assert predict(http, job, points=[[47, 10]]).json() == {"labels": [1], "distances": [3]}
    assert "1 column" in refused(predict(http, job, points=[1, 2]), 422, "wrong_columns")
    refused(predict(http, job, points=[[1e200, 0]]), 422, "overflow")


def test_predict_with_names_for_a_job_that_had_none(http):
    job = solve(http, points=[[0, 5, 1], [10, 70, 2]], columns=[0, 1], k=2)
    indexed = predict(http, job, dataset_id=store(http, ",a,b\n0,10,70\n1,0,5\n")).json()
    assert (indexed["labels"], indexed["distances"]) == ([1, 0], [0, 0])
    assert "'a', 'b'" in indexed["warnings"][0]["detail"]
    named = predict(http, job, dataset_id=store(http, "x1,x0\n70,10\n")).json()
    assert named == {"labels": [1], "distances": [0]}


def test_predict_is_exact_far_from_zero_and_gives_a_tie_to_the_first_centroid(http):
    job = solve(http, points=[1.7e9, 1.7e9 + 2], k=2)
    answer = predict(http, job, points=[1.7e9 + 1, 1.7e9 + 1.25]).json()
    assert answer == {"labels": [0, 1], "distances": [1, 0.75]}


def test_predict_tells_tiny_values_apart(http):
    job = solve(http, points=[1e-200, 5e-200], k=2)
    assert predict(http, job, points=[4e-200, 2e-200]).json()["labels"] == [1, 0]
