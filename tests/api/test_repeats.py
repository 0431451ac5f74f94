"""`Idempotency-Key`, on every POST that creates something."""

import hashlib
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import orjson
import pytest

from bdca_jobs.store.idempotency import fingerprint
from bdca_jobs.store.scripts import PREFIX
from tests.api.calls import CLUSTERING, CSV, POINTS, UPLOAD, npy, refused, solve

DATASETS, MODELS = "/v1/datasets", "/v1/models"
LARGE = np.arange(600_000.0).reshape(-1, 2)


@pytest.fixture
def key():
    return {"Idempotency-Key": uuid.uuid4().hex}


def requests(http, case):
    """A route, two bodies for it, and the path of what the first refers to."""
    job = solve(http, points=POINTS, k=2)
    model = http.post(MODELS, json={"job_id": job["id"]}).json()["id"]
    document = http.get(job["links"]["model"]).json()
    dataset = http.post(DATASETS, content=CSV).json()["id"]

    def differing(body, **change):
        return {"json": body}, {"json": body | change}

    warm = {"points": POINTS, "model_id": model}
    weighted = {"dataset_id": dataset, "k": 2, "weights": [1, 2, 3, 4]}
    job_path, dataset_path = job["links"]["self"], f"{DATASETS}/{dataset}"
    return {
        "points": (CLUSTERING, *differing({"points": POINTS, "k": 2}, seed=1), None),
        "form": (f"{UPLOAD}?k=2", {"files": {"file": CSV}}, {"content": CSV + b"5,5\n"}, None),
        "toy": ("/v1/jobs/toy", *differing({"start": [0, 1]}, start=[1, 1]), None),
        "warm start": (CLUSTERING, *differing(warm, transform="none"), f"{MODELS}/{model}"),
        "start from a job": (CLUSTERING, *differing(warm | {"model_id": job["id"]}, k=2), job_path),
        "weights": (CLUSTERING, *differing(weighted, weights=[1, 1, 1, 1]), dataset_path),
        "data set": (DATASETS, {"content": CSV}, {"content": CSV.replace(b"2", b"2.0")}, None),
        "blob": (DATASETS, {"content": npy(LARGE)}, {"content": npy(LARGE + 1)}, None),
        "kept": (MODELS, *differing({"job_id": job["id"]}, name="other"), job_path),
        "imported": (
            MODELS,
            *differing({"model": document}, model=document | {"centroids": [[0, 0], [1, 1]]}),
            None,
        ),
    }[case]


@pytest.mark.parametrize(
    "case",
    [
        *("points", "form", "toy", "warm start", "start from a job", "weights"),
        *("data set", "blob", "kept", "imported"),
    ],
)
def test_one_key_makes_one_thing_until_that_is_deleted(http, key, case):
    url, same, different, referred_to = requests(http, case)
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: http.post(url, headers=key, **same), range(6)))
    ((status, path),) = {(answer.status_code, answer.headers["location"]) for answer in answers}
    refused(http.post(url, headers=key, **different), 422, "idempotency_mismatch")

    if referred_to:
        assert http.delete(referred_to).status_code == 204
    repeat = http.post(url, headers=key, **same)
    assert (repeat.status_code, repeat.headers["location"]) == (status, path)
    refused(http.post(url, headers=key, **different), 422, "idempotency_mismatch")

    assert http.delete(path).status_code == 204
    assert http.post(url, headers=key, **different).status_code == (404 if referred_to else status)


def test_one_key_serves_a_data_set_its_job_and_its_model(service, http, key):
    dataset = http.post(DATASETS, content=CSV, headers=key).json()["id"]
    job = http.post(f"{CLUSTERING}?wait=60", json={"dataset_id": dataset, "k": 2}, headers=key)
    assert http.post(MODELS, json={"job_id": job.json()["id"]}, headers=key).status_code == 201
    bundle = f"{PREFIX}bundle:{dataset}"
    stored = service.redis.hget(bundle, "idempotency")
    assert service.redis.pexpiretime(stored) == service.redis.pexpiretime(bundle) > 0


@pytest.mark.anyio
async def test_a_warm_start_is_known_by_the_fingerprint_of_format_2(service, http, key):
    dataset = http.post(DATASETS, content=npy(np.array(POINTS))).json()["id"]
    body = {"dataset_id": dataset, "model_id": solve(http, points=POINTS, k=2)["id"]}
    job = http.post(CLUSTERING, json=body, headers=key).json()
    former = await fingerprint("clustering", job["request"], dataset)
    service.redis.hset(f"{PREFIX}job:{job['id']}", "fingerprint", former)
    assert http.post(CLUSTERING, json=body, headers=key).json()["id"] == job["id"]


@pytest.mark.parametrize(
    ("file", "stored"),
    [
        (CSV, "f051a0563122a857754d8fc32975d804639303adf80a5681716bee7a897e0f4e"),
        (
            b"day,x\n2025-01-31,0.5\n2025-02-28,9.5\n",
            "83965508caa0606ca251724e87fe66ddfcd9c6f3c0dd6dd10555ff22887267a6",
        ),
    ],
    ids=["numbers", "dates"],
)
def test_a_file_is_known_by_the_fingerprint_of_a_release_that_kept_only_its_values(
    service, http, key, file, stored
):
    upload = partial(http.post, f"{UPLOAD}?k=2", headers=key)
    job = upload(content=file).json()["id"]
    service.redis.hset(f"{PREFIX}job:{job}", "fingerprint", stored)
    assert upload(content=file).json()["id"] == job
    refused(upload(content=file + b"5,5\n"), 422, "idempotency_mismatch")


def test_a_model_is_known_by_the_key_of_format_2(service, http, key):
    body = {"job_id": solve(http, points=POINTS, k=2)["id"]}
    model = http.post(MODELS, json=body).json()
    summary = {name: model[name] for name in ("name", "k", "columns", "transform", "bytes")}
    content = http.get(f"/v1/jobs/{body['job_id']}/model").content
    former = hashlib.sha256(orjson.dumps([key["Idempotency-Key"], summary]) + content).hexdigest()
    owner = service.redis.hget(f"{PREFIX}job:{body['job_id']}", "owner").decode()
    service.redis.set(f"{PREFIX}idempotency:{owner}:model:{former}", model["id"], ex=60)
    assert http.post(MODELS, json=body, headers=key).json() == model
