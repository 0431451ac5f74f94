"""Models: keeping them, moving them, labelling by them and starting from them."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

import bdca
from tests.api.calls import ALICE, BOB, CLUSTERING, UPLOAD, bearer, finished, refused
from tests.harness import ROOT

CUSTOMERS = ROOT / "examples" / "customers.csv"
OPTIONS = {
    "k": 4,
    "columns": "plan,age,orders,spend",
    "id_column": "customer_id",
    "transform": "standardize",
    "missing": "mean",
}
NEW = "spend,orders,customer_id,plan,age\n2500,31,007,premium,50\n,3,8,gold,30\n"


def cluster(http, body, **options):
    return finished(http.post(UPLOAD, params={"wait": 60, **options}, content=body))


def keep(http, headers=None, **request):
    response = http.post("/v1/models", json=request, headers=headers)
    assert response.status_code == 201, response.text
    return response.headers["location"]


@pytest.fixture(scope="module")
def job(http):
    return cluster(http, CUSTOMERS.read_bytes(), name="January", **OPTIONS)


@pytest.fixture(scope="module")
def document(http, job):
    return http.get(job["links"]["model"]).json()


@pytest.fixture(scope="module")
def labels(http, job):
    return http.get(job["links"]["labels"]).json()["labels"]


def test_a_model_outlives_its_job_until_it_is_deleted(service, http):
    job = cluster(http, "x\n0\n10\n", k=2, name="two")
    model, request = keep(http, job_id=job["id"]), {"points": [9, 1]}
    document = http.get(job["links"]["model"]).json()
    http.delete(job["links"]["self"])
    refused(http.post(f"{job['links']['self']}/predict", json=request), 404, "job_not_found")

    (listed,) = http.get("/v1/models?limit=1").json()["models"]
    assert (listed["name"], listed["k"], listed["columns"]) == ("two", 2, ["x"])
    assert http.get(model).json() == listed | {"model": document}
    assert http.post(f"{model}/predict", json=request).json()["labels"] == [1, 0]
    assert [service.redis.ttl(key) for key in service.redis.keys(f"*{listed['id']}*")] == [-1]
    refused(http.get(f"/v1/datasets/{listed['id']}"), 404, "dataset_not_found")

    assert http.delete(model).status_code == 204
    refused(http.post(f"{model}/predict", json=request), 404, "model_not_found")
    assert not service.redis.keys(f"*{listed['id']}*")


def test_a_model_gives_the_jobs_labels_wherever_it_is(http, document, labels, tmp_path):
    imported = keep(http, model=document)
    answer = http.post(f"{imported}/predict/upload", content=CUSTOMERS.read_bytes()).json()
    assert answer["labels"] == labels

    (tmp_path / "model.json").write_text(json.dumps(document))
    local = bdca.load_model(tmp_path / "model.json")
    assert local.predict(CUSTOMERS) == local.predict(pd.read_csv(CUSTOMERS)) == labels
    assert local.predict(gzip.compress(CUSTOMERS.read_bytes())) == labels
    assert local.predict(CUSTOMERS).distances == answer["distances"]
    with pytest.raises(ValueError, match="no column 'plan'") as refusal:
        local.predict([{"age": 1}])
    assert refusal.value.code == "unknown_column"


def test_each_format_of_a_prediction_has_the_key_and_the_warnings(http, job):
    def predict(**query):
        return http.post(f"{job['links']['self']}/predict/upload", params=query, content=NEW)

    answer = predict().json()
    assert {each["code"] for each in answer["warnings"]} == {"unseen_category", "values_imputed"}
    files = {name: predict(format=name) for name in ("csv", "npy", "table_csv", "table_parquet")}
    for file in files.values():
        assert json.loads(file.headers["bdca-warnings"]) == answer["warnings"]
    first, second = answer["labels"]
    assert files["csv"].text.startswith(f"customer_id,label,distance\n007,{first},")
    assert predict(format="csv", id_column="plan").text.split()[2].startswith(f"gold,{second},")
    assert np.load(io.BytesIO(files["npy"].content))["label"].tolist() == [first, second]
    assert files["table_csv"].text.split()[2].startswith(f",3,8,gold,30,{second},")
    assert pd.read_parquet(io.BytesIO(files["table_parquet"].content)).cluster[1] == second
    refused(predict(id_column="plan"), 422, "invalid_option")


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        ({"format": 2}, "invalid_model", "format"),
        ({"centroids": [[1, 2]]}, "invalid_model", "centroids"),
        ({"code": "print(1)"}, "invalid_model", "unknown field"),
        (
            {"transform": {"name": "none"}, "centroids": [[0] * 6] * 10_001},
            "limit_exceeded",
            "10001",
        ),
    ],
)
def test_an_imported_model_is_checked(http, document, change, code, cause):
    assert cause in refused(http.post("/v1/models", json={"model": document | change}), 422, code)


def test_models_belong_to_their_key_and_are_bounded(start_api, document):
    size = len(json.dumps(document))
    http = start_api(api_keys=f"{ALICE},{BOB}", max_models=1, max_model_bytes=size).http
    alice = bearer(ALICE) | {"Idempotency-Key": "first"}
    model = keep(http, alice, model=document)
    assert keep(http, alice, model=document) == model, "a repeat needs no room"
    assert http.post(f"{model}/predict/upload", content=NEW, headers=alice).status_code == 200
    again = http.post("/v1/models", json={"model": document}, headers=bearer(ALICE))
    refused(again, 409, "too_many_models")

    http.headers.update(bearer(BOB))
    assert http.get("/v1/models").json()["models"] == []
    for answer in (
        http.get(model),
        http.delete(model),
        http.post(f"{model}/predict/upload", content=NEW),
        http.post(UPLOAD, params={"model_id": model.split("/")[-1]}, content=NEW),
    ):
        refused(answer, 404, "model_not_found")
    larger = document | {"table": {"columns": ["x" * 1000], "has_header": True}}
    refused(http.post("/v1/models", json={"model": larger}), 413, "model_too_large")
    assert http.delete(model, headers=alice).status_code == 204


def test_a_warm_start_keeps_the_clusters_numbers(http, job, document, labels):
    backwards = document | {
        "centroids": document["centroids"][::-1],
        "transform": document["transform"] | {"centres": document["transform"]["centres"][::-1]},
    }
    model_id = keep(http, model=backwards).split("/")[-1]
    shuffled = pd.read_csv(CUSTOMERS).iloc[:, ::-1].to_csv(index=False)
    for source, expected in ((model_id, 3 - np.array(labels)), (job["id"], np.array(labels))):
        again = cluster(http, shuffled, model_id=source)
        assert (again["request"]["k"], again["request"]["transform"]) == (4, "standardize")
        assert np.mean(http.get(again["links"]["labels"]).json()["labels"] == expected) > 0.95


def test_a_warm_start_goes_by_position_where_one_table_has_no_header(http):
    named, bare = "a,b\n0,0\n9,9\n", "9,9\n0,0\n"
    for first, second in ((named, bare), (bare, named)):
        job = cluster(http, first, k=2)
        assert cluster(http, second, model_id=job["id"])["result"]["centroids"] == [[0, 0], [9, 9]]
    wider = http.post(CLUSTERING, json={"points": [[0, 0, 5], [9, 9, 7]], "model_id": job["id"]})
    refused(wider, 422, "bad_init")


def test_a_job_whose_columns_are_too_many_for_its_record_has_a_profile(http):
    names = [f"c{at}".ljust(200, "x") for at in range(90)]
    table = pd.DataFrame(np.eye(2, 90) / 2, columns=names).to_csv(index=False)
    job = cluster(http, table, k=2, columns=",".join(names), effort="fast")
    assert job["request"]["columns"] == "omitted"
    assert [each["name"] for each in http.get(job["links"]["profile"]).json()["columns"]] == names


@pytest.mark.parametrize(
    ("options", "cause"), [({"k": 3}, "has 4 centroids"), ({"init": "uniform"}, "either")]
)
def test_options_that_contradict_a_model_are_refused(http, job, options, cause):
    request = {"points": [1, 2, 3, 4], "model_id": job["id"], **options}
    assert cause in refused(http.post(CLUSTERING, json=request), 422, "invalid_option")
