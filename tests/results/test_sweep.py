"""The scores beside scikit-learn's, and the sweep job."""

import dataclasses

import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn import metrics
from sklearn.preprocessing import normalize

from bdca_jobs.settings import Settings
from bdca_solver.selection import scores, suggestion
from bdca_solver.selection.scores import Scores, score
from bdca_tabular.table import Table
from bdca_worker.runners import sweep as runner
from bdca_worker.runners.interface import RunContext
from tests.api.calls import finished, npy, refused, solve
from tests.harness import eventually

SWEEP = "/v1/jobs/sweep"
NAMES = ("silhouette", "calinski_harabasz", "davies_bouldin")


def reference(points, labels):
    return [getattr(metrics, f"{name}_score")(points, labels) for name in NAMES]


def ours(*arguments, **options):
    found = score(*arguments, **options)
    return [getattr(found, name) for name in NAMES]


def blobs(centres, rows=60):
    centres = np.array(centres, float).repeat(rows, axis=0)
    return centres + np.random.default_rng(0).normal(size=centres.shape)


def sweep(http, points, **options):
    response = http.post(f"{SWEEP}/upload", params={"wait": 60, **options}, content=npy(points))
    return finished(response)["result"]


def codes(result):
    return {warning["code"] for warning in result["warnings"]} - {"dominant_column"}


@pytest.mark.parametrize("seed", range(4))
def test_scores_equal_scikit_learns_and_weights_are_repeated_rows(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(700, 1 + 3 * seed))
    labels = random.choice([0, 1, 2, 5], 700).astype(np.int32)
    labels[0] = 7
    assert ours(points, labels) == pytest.approx(reference(points, labels), rel=1e-7)
    weights = random.integers(0, 4, 700)
    repeated = reference(points.repeat(weights, axis=0), labels.repeat(weights))
    assert ours(points, labels, weights.astype(float)) == pytest.approx(repeated, rel=1e-6)


@pytest.mark.parametrize(
    ("form", "metric"), [(csr_array, "euclidean"), (csr_array, "cosine"), (np.asarray, "cosine")]
)
def test_scores_of_sparse_rows_and_of_directions_are_those_of_the_plain_copy(form, metric):
    random = np.random.default_rng(0)
    points = (random.random((300, 40)) * (random.random((300, 40)) < 0.3)).astype(np.float32)
    labels, weights = random.choice([0, 1, 2, 5], 300).astype(np.int32), random.integers(0, 4, 300)
    labels[0], weights[0] = 7, 0
    copy = normalize(points.astype(float)) if metric == "cosine" else points.astype(float)
    expected = reference(copy.repeat(weights, axis=0), labels.repeat(weights))
    found = ours(form(points), labels, weights.astype(float), metric=metric)
    assert found == pytest.approx(expected, rel=1e-6)


def test_sparse_rows_are_held_against_the_same_noise_as_their_dense_copy():
    random = np.random.default_rng(0)
    points, weights = random.poisson(0.5, (50, 8)) * np.arange(8.0), random.random(50)
    dense, sparse = (suggestion._spreads(form(points), weights) for form in (np.array, csr_array))
    assert sparse[:8] == pytest.approx(dense, abs=1e-5)


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_scores_ignore_an_offset_and_the_unit_of_fractional_weights(form):
    points, labels = np.array([[0.0], [1], [3], [10], [12]]), np.array([0, 0, 0, 1, 1], np.int32)
    assert ours(form(points + 1.7e9), labels, np.full(5, 0.2)) == pytest.approx(
        reference(points, labels)
    )


def test_scores_are_undefined_for_one_cluster_or_one_for_each_row():
    for labels in [0, 0, 0], [0, 1, 2]:
        assert score(np.eye(3), np.array(labels, np.int32)) == Scores()


@pytest.mark.parametrize("weighted", [False, True])
def test_a_sampled_silhouette_is_seeded_and_close(monkeypatch, weighted):
    points, labels = blobs([[0, 0], [4, 0]], 1000), np.repeat(np.int32([0, 1]), 1000)
    weights = np.where(points[:, 0] < -1, 30.0, 1.0) if weighted else None
    whole = score(points, labels, weights)
    monkeypatch.setattr(scores, "silhouette_rows", lambda columns: 800)
    one, same, other = (score(points, labels, weights, seed=seed) for seed in (1, 1, 2))
    assert one == same != other
    assert dataclasses.astuple(one) == pytest.approx(dataclasses.astuple(whole), abs=0.04)


def test_each_k_is_scored_as_its_own_clustering_job_would_be(http):
    points = blobs([[0, 0], [5, 0], [0, 9]])
    result = sweep(http, points, k_min=1, k_max=4, seed=3)
    assert [row["k"] for row in result["scores"]] == [1, 2, 3, 4]
    assert [result["scores"][0][name] for name in NAMES] == [None] * 3
    job = solve(http, points=points.tolist(), k=4, seed=3)
    labels = http.get(job["links"]["labels"]).json()["labels"]
    assert result["scores"][3]["sse"] == job["result"]["sse"]
    assert [result["scores"][3][name] for name in NAMES] == pytest.approx(reference(points, labels))


@pytest.mark.parametrize(
    "centres",
    [
        [[0], [12], [24]],
        [[0, 0], [12, 0], [0, 12], [12, 12], [30, 6]],
        [[0, 0], [10, 0], [500, 0], [500, 10]],
        12 * np.eye(40)[:6],
    ],
    ids=["a line", "a plane", "pairs far apart", "forty columns"],
)
def test_the_true_k_of_separated_blobs_is_found(http, centres):
    result = sweep(http, blobs(centres), k_max=8)
    assert (result["suggested_k"], codes(result)) == (len(centres), set())
    assert "silhouette" in result["rule"]


@pytest.mark.parametrize("columns", [1, 2, 10])
@pytest.mark.parametrize("kind", ["uniform", "normal"])
def test_data_without_structure_gets_a_warning(http, kind, columns):
    points = getattr(np.random.default_rng(0), kind)(size=(400, columns))
    assert codes(sweep(http, points, k_max=6, effort="fast")) == {"no_clear_structure"}


def test_a_suggestion_at_the_end_of_the_range_gets_a_warning(http):
    assert codes(sweep(http, blobs(15 * np.eye(4)), k_max=3)) == {"range_exhausted"}


def test_one_far_row_does_not_decide_the_suggestion(http):
    points = np.array([[0, 1, 2, 10, 11, 12, 20, 21, 22, 500.0]]).T
    result = sweep(http, points, k_max=6)
    (warning,) = result["warnings"]
    assert (result["suggested_k"], warning["code"]) == (3, "outliers_split_off")
    assert "leaves out 1 extreme row that would take clusters at k = 3: row 10" in warning["detail"]
    assert "`outliers=0.1`" in warning["detail"]
    assert result["scores"][0]["silhouette"] > result["scores"][0]["deciding_silhouette"]


@pytest.mark.parametrize(("outliers", "warned"), [(0, {"outliers_split_off"}), (0.03, set())])
def test_neither_do_far_rows_of_all_sizes(http, outliers, warned):
    points = np.vstack([blobs(15 * np.eye(4)), np.diag([1e3, 1e4, 1e6, 1e9])])
    result = sweep(http, points, k_max=7, outliers=outliers)
    assert (result["suggested_k"], codes(result)) == (4, warned)


def test_extreme_rows_that_are_all_there_is_to_split_off_still_give_a_suggestion(http):
    result = sweep(http, np.array([[0.0, 0]] * 60 + [[1, 1]]), k_max=2)
    assert result["suggested_k"] == 2
    assert "outliers_split_off" in codes(result)


def test_a_limit_holds_for_each_k(http):
    result = sweep(http, np.random.default_rng(0).uniform(size=(300, 8)), max_iterations=1)
    assert [row["k"] for row in result["scores"]] == list(range(2, 11))
    assert result["stop_reason"] == "iteration_limit"


@pytest.mark.parametrize(("cancelled", "ks"), [(False, [2, 3, 4]), (True, [2, 4])])
def test_sse_never_rises_even_if_one_k_ends_badly(cancelled, ks):
    context = RunContext(
        request={"k_max": 4},
        parts=3,
        data=Table.of_numbers(np.array([[0.0], [1], [10], [11], [20], [21]])).to_bundle(),
        settings=Settings(),
        threads=lambda: 1,
        cancelled=lambda: False,
        abandoned=lambda: False,
        callback=None,
        advance=None,
    )
    outputs = {index: runner.run_part(context, index) for index in range(3)}
    outputs[1].document["sse"] = 1e6
    context = dataclasses.replace(context, cancelled=lambda: cancelled)
    found = {row["k"]: row["sse"] for row in runner.combine(context, outputs).document["scores"]}
    assert found == {k: pytest.approx({2: 101.5, 3: 1.5, 4: 1}[k]) for k in ks}


def test_a_cancelled_sweep_keeps_the_ks_that_it_has(http):
    body = npy(np.random.default_rng(0).uniform(size=(20_000, 4)))
    links = http.post(f"{SWEEP}/upload?k_max=200&effort=thorough", content=body).json()["links"]
    eventually(lambda: http.get(links["self"]).json()["progress"]["fraction"] > 0)
    http.post(links["cancel"])
    job = http.get(links["self"], params={"wait": 60}).json()
    assert (job["status"], job["result"]["stop_reason"]) == ("cancelled", "cancelled")
    assert 0 < len(job["result"]["scores"]) < 199
    assert "no_clear_structure" in codes(job["result"])


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"k_max": 4}, "too_few_points"),
        ({"k_min": 3, "k_max": 2}, "invalid_option"),
        ({"k_max": 5000}, "invalid_option"),
    ],
)
def test_an_unfit_range_is_refused(http, options, code):
    assert "k_max" in refused(http.post(SWEEP, json={"points": [1, 2, 3], **options}), 422, code)
