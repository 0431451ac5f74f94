"""Sparse data and the cosine, through the service."""

import io

import numpy as np
import pytest
from scipy import sparse

from bdca_jobs.settings import Settings
from bdca_jobs.specs.clustering import ClusteringSpec
from bdca_tabular.table import Table
from bdca_worker.runners import clustering
from bdca_worker.runners.interface import RunContext
from tests.api.calls import CLUSTERING, UPLOAD, finished, npy, refused, solve

WIDTH = 1 << 20
TOPICS = np.arange(60) % 6


def npz(matrix):
    file = io.BytesIO()
    sparse.save_npz(file, sparse.csr_array(matrix))
    return file.getvalue()


def texts(width):
    """Each row has all ten words of its topic. The last topic has the last columns."""
    columns = width - 60 + 10 * TOPICS[:, None] + np.arange(10)
    values = np.random.default_rng(0).uniform(1, 2, 600)
    return sparse.csr_array((values, columns.ravel(), np.arange(0, 601, 10)), (60, width))


def upload(http, content, path=UPLOAD, **options):
    return finished(http.post(path, params={"wait": 60, **options}, content=content))


def labels(http, job):
    return http.get(job["links"]["labels"]).json()["labels"]


def centroids(http, job):
    content = http.get(job["links"]["centroids"], params={"format": "npz"}).content
    return sparse.load_npz(io.BytesIO(content))


@pytest.fixture(scope="module")
def wide(http):
    return upload(http, npz(texts(WIDTH)), k=6, metric="cosine", effort="fast")


@pytest.mark.parametrize(
    ("points", "k", "expected", "sse"),
    [
        ([[1, 0], [5, 0], [0, 2], [0, 7]], 2, [[0, 1], [1, 0]], 0),
        ([[1, 0], [0, 1]], 1, [[0.5**0.5, 0.5**0.5]], 4 - 2 * 2**0.5),
        ([[1, 0], [-1, 0]], 1, None, 4),
    ],
)
def test_small_cases_of_the_cosine(http, points, k, expected, sse):
    dense = solve(http, points=points, k=k, metric="cosine")
    for job in dense, upload(http, npz(points), k=k, metric="cosine"):
        found = job["result"]["centroids"]
        assert job["result"]["sse"] == pytest.approx(sse, abs=1e-12)
        assert np.linalg.norm(found, axis=1) == pytest.approx(1)
        assert expected is None or np.allclose(found, expected)
        assert centroids(http, job).toarray().tolist() == found


def test_each_row_is_with_its_most_similar_centroid(http):
    rows = np.random.default_rng(0).normal(size=(200, 5)) * np.arange(1, 201)[:, None]
    rows[3] = 0
    job = upload(http, npy(rows), k=4, metric="cosine", missing="drop")
    expected = (rows @ np.transpose(job["result"]["centroids"])).argmax(axis=1).tolist()
    expected[3] = None
    assert labels(http, job) == expected
    again = upload(http, npy(rows), model_id=job["id"], effort="fast")
    assert again["request"]["metric"] == "cosine"
    assert http.get(f"{job['links']['self']}/plots/clusters.png").status_code == 200


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ({"k": 3}, "too_few_points", "only 2 distinct directions"),
        ({"points": [[1, 0], [0, 0]]}, "missing_value", "row 2"),
        ({"init": [[0, 0]]}, "bad_init", "init[0]"),
        ({"transform": "standardize"}, "invalid_option", "standardize"),
        ({"algorithm": "dca"}, "invalid_option", "algorithm dca"),
    ],
)
def test_what_the_cosine_cannot_do_is_refused_at_submit(http, options, code, cause):
    request = {"points": [[1, 0], [5, 0], [0, 2], [0, 7]], "k": 1, "metric": "cosine"} | options
    assert cause in refused(http.post(CLUSTERING, json=request), 422, code)


def test_options_are_refused_by_name_even_once_a_sparse_data_set_has_passed_a_check(http):
    dataset = {"dataset_id": http.post("/v1/datasets", content=npz(texts(60))).json()["id"]}
    solve(http, **dataset, k=2)
    for name, value in {"trace": "full", "algorithm": "bdca", "max_size": 50}.items():
        answer = http.post(CLUSTERING, json={**dataset, "k": 2, name: value})
        assert refused(answer, 422, "invalid_option").startswith(name)
    answer = http.post("/v1/jobs/comparison", json={**dataset, "k": [2]})
    assert "comparison" in refused(answer, 422, "invalid_option")


def test_a_narrow_sparse_result_is_that_of_the_dense_copy(http):
    bodies = npz(texts(60)), npy(texts(60).toarray())
    jobs = [upload(http, body, k=6, effort="thorough") for body in bodies]
    ours, theirs = (job["result"] for job in jobs)
    assert ours["columns"] == [f"features[{at}]" for at in range(60)]
    assert ours["sse"] == pytest.approx(theirs["sse"])
    assert np.allclose(ours["centroids"], theirs["centroids"])
    files = [http.get(jobs[0]["links"]["centroids"], params={"format": f}) for f in ("npy", "csv")]
    assert np.load(io.BytesIO(files[0].content)).tolist() == ours["centroids"]
    assert np.loadtxt(files[1].text.splitlines()[1:], delimiter=",").tolist() == ours["centroids"]
    for body, job in zip(reversed(bodies), jobs, strict=True):
        assert labels(http, upload(http, body, model_id=job["id"])) == labels(http, job)


def test_no_answer_grows_with_the_columns(http, wide):
    assert (wide["result"]["centroids"], wide["result"]["columns"]) == (None, ["features"])
    assert wide["result"]["sizes"] == [10] * 6
    found = centroids(http, wide)
    assert (found.shape, found.nnz) == ((6, WIDTH), 60)
    assert (texts(WIDTH) @ found.T).toarray().argmax(axis=1).tolist() == labels(http, wide)
    for name in "self", "centroids", "model", "profile", "table":
        answer = http.get(wide["links"][name])
        assert (answer.status_code, len(answer.content) < 100_000) == (200, True), name
    for name in "clusters", "profile":
        assert http.get(f"{wide['links']['self']}/plots/{name}.png").status_code == 200
    sweep = upload(
        http,
        npz(texts(WIDTH)),
        "/v1/jobs/sweep/upload",
        k_min=5,
        k_max=7,
        metric="cosine",
        effort="fast",
    )
    assert (sweep["result"]["suggested_k"], sweep["result"]["columns"]) == (6, ["features"])


def test_a_sparse_model_moves_predicts_and_starts_the_next_job(http, wide):
    document = http.get(wide["links"]["model"]).json()
    kept = http.post("/v1/models", json={"model": document}).json()
    assert (kept["k"], kept["metric"]) == (6, "cosine")
    # It has only the first topics, so by itself it would be narrower than the model.
    rows = texts(WIDTH)[:5]
    later = "".join(f"0 {' '.join(f'{at}:1' for at in row.indices)}\n" for row in rows).encode()
    options = {"first_index": 0}
    answer = http.post(f"/v1/models/{kept['id']}/predict/upload", params=options, content=later)
    assert answer.json()["labels"] == labels(http, wide)[:5]
    dataset = http.post("/v1/datasets", params=options, content=later + b"0 5:1\n").json()
    again = solve(http, dataset_id=dataset["id"], model_id=kept["id"], effort="fast")
    assert labels(http, again)[:5] == labels(http, wide)[:5]
    assert centroids(http, again).shape == (6, WIDTH)
    http.delete(f"/v1/models/{kept['id']}")


def test_dense_centroids_over_the_limit_are_null_and_stay_within_reach():
    rows = np.eye(3)
    context = RunContext(
        request=ClusteringSpec(k=3).model_dump(exclude_none=True),
        parts=1,
        data=Table.of_numbers(rows).to_bundle(),
        settings=Settings(max_centroid_values=8),
        threads=lambda: 1,
        cancelled=lambda: False,
        abandoned=lambda: False,
        callback=lambda _: None,
        advance=lambda _: None,
    )
    result = clustering.run_part(context, 0)
    assert (result.document["centroids"], result.document["columns"]) == (None, ["x0", "x1", "x2"])
    assert result.arrays["centres"].tolist() == rows[::-1].tolist()
