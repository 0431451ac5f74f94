"""What a job is called."""

import pytest

from tests.api.calls import CLUSTERING, CSV, UPLOAD, refused


@pytest.mark.parametrize(
    ("call", "name"),
    [
        ({"content": CSV}, None),
        ({"files": {"file": CSV}}, None),
        ({"files": {"file": ("data/März.csv", CSV)}}, "März.csv"),
        ({"files": {"file": ("may.csv", CSV)}, "data": {"name": "Customers"}}, "Customers"),
        ({"files": {"file": ("x" * 500, CSV)}}, "x" * 200),
        (
            {"content": CSV, "headers": {"Content-Disposition": 'file; filename="ä b"'.encode()}},
            "ä b",
        ),
        (
            {"content": CSV, "headers": {"Content-Disposition": "file; filename*=UTF-8''%C3%A4"}},
            "ä",
        ),
        ({"content": CSV, "headers": {"Content-Disposition": "f; filename*=idna''%FF"}}, None),
        ({"content": CSV, "headers": {"Content-Disposition": "f; filename*=a; filename*0="}}, None),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_job_is_named_by_its_option_or_else_by_its_file(http, call, name):
    job = http.post(f"{UPLOAD}?k=2", **call).json()
    assert job["name"] == http.get("/v1/jobs?limit=1").json()["jobs"][0]["name"] == name


def test_a_job_on_a_stored_data_set_is_named_by_its_file(http):
    dataset = http.post("/v1/datasets", files={"file": ("may.csv", CSV)}).json()
    request = {"dataset_id": dataset["id"], "k": 2}
    assert http.post(CLUSTERING, json=request).json()["name"] == dataset["name"] == "may.csv"
    refused(http.post(CLUSTERING, json=request | {"name": ""}), 422, "invalid_option")


def test_a_repeat_may_come_from_a_file_of_another_name(http, tmp_path):
    key = {"Idempotency-Key": tmp_path.as_posix()}
    first, again = (http.post(f"{UPLOAD}?k=2", files={"file": (n, CSV)}, headers=key) for n in "ab")
    assert first.json()["id"] == again.json()["id"]
