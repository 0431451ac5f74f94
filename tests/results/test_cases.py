"""Weights, columns, missing values and transforms: small inputs with right answers, over HTTP."""

import numpy as np
import pytest

from tests.api.calls import CLUSTERING, UPLOAD, finished, npy, refused, solve

ALGORITHMS = ["auto", "dca", "bdca", "dca_plus", "bdca_plus"]


def upload(http, body, **options):
    return http.post(UPLOAD, params={"wait": 60, **options}, content=body)


def labels(http, job):
    return http.get(job["links"]["labels"]).json()["labels"]


def codes(job):
    return {warning["code"]: warning["detail"] for warning in job["result"]["warnings"]}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_weights_scale_sse_but_not_the_objective(http, algorithm):
    result = solve(http, points=[0, 1], weights=[2, 2], k=1, algorithm=algorithm)["result"]
    assert (result["sse"], result["objective"]) == pytest.approx((1, 0.25))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_row_without_weight_moves_nothing_and_gets_a_label(http, algorithm):
    job = solve(
        http, points=[0, 1, 10, 11, 1000], weights=[1, 1, 1, 1, 0], k=2, algorithm=algorithm
    )
    assert np.allclose(job["result"]["centroids"], [[0.5], [10.5]], atol=1e-4)
    assert labels(http, job) == [0, 0, 1, 1, 1]


@pytest.mark.parametrize("transform", ["none", "standardize"])
def test_whole_weights_are_repeated_rows(http, transform):
    random = np.random.default_rng(0)
    points, weights = random.normal(size=(30, 2)) * [1, 5], random.integers(0, 5, 30)
    common = {"k": 3, "init": points[:3].tolist(), "algorithm": "dca", "transform": transform}
    weighted = solve(http, points=points.tolist(), weights=weights.tolist(), **common)["result"]
    repeated = solve(http, points=points.repeat(weights, axis=0).tolist(), **common)["result"]
    assert weighted["sse"] == pytest.approx(repeated["sse"], rel=1e-9)
    assert np.allclose(weighted["centroids"], repeated["centroids"])


def test_a_column_of_weights_is_not_clustered(http):
    job = finished(upload(http, "x,People\n0,3\n4,1\n9,", k=1, weights="people", missing="drop"))
    assert (job["result"]["columns"], job["result"]["centroids"]) == (["x"], [[1]])
    assert labels(http, job) == [0, 0, None]
    assert solve(http, points=[[0, 3], [4, 1]], k=1, weights=1)["result"]["centroids"] == [[1]]


@pytest.mark.parametrize(
    ("request_", "code", "words"),
    [
        ({"weights": [1, -1]}, "bad_weights", "row 2"),
        ({"weights": [1, None]}, "bad_weights", "row 2"),
        ({"weights": [0, 0]}, "bad_weights", "all zero"),
        ({"weights": [1]}, "bad_weights", "2 rows"),
        ({"weights": [1, 0], "k": 2}, "too_few_points", "1 distinct point of positive weight"),
        ({"points": [[0.0], [-0.0]], "k": 2}, "too_few_points", "1 distinct"),
        ({"points": [[1, 2], [3, None]]}, "missing_value", "row 2, column 'x1'"),
        ({"points": [None], "missing": "drop"}, "missing_value", "No row is complete"),
        ({"points": [[1, 2], [3]]}, "ragged_row", "row 2"),
        ({"points": [[1, 2], [3, True]]}, "not_a_number", "row 2"),
        ({"points": [1e200, -1e200], "transform": "standardize"}, "overflow", "overflow"),
        ({"points": [[1, 2], [0, 0]], "transform": "unit_length"}, "bad_transform", "row 2"),
        ({"points": [[1, 2], [40, 100]], "transform": "lonlat"}, "bad_transform", "row 2"),
        ({"points": [1, 2], "transform": "lonlat"}, "bad_transform", "two columns"),
        ({"points": [[1, 2], [2, 4]], "transform": "unit_length", "k": 2}, "too_few_points", "1"),
        ({"points": [[180, 0], [-180, 0]], "transform": "lonlat", "k": 2}, "too_few_points", "1"),
        ({"init": [[1, 2, 3]]}, "bad_init", "2 columns"),
    ],
)
def test_unfit_data_is_refused_before_it_is_queued(http, request_, code, words):
    response = http.post(CLUSTERING, json={"points": [[1, 2], [3, 4]], "k": 1} | request_)
    assert words in refused(response, 422, code)


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "null", "n/a", "1O"])
def test_a_gap_or_a_slip_is_refused_at_its_cell_or_dropped_with_a_warning(http, cell):
    text = f"x,y\n0,0\n4,{cell}\n2,2\n"
    assert "row 3, column 'y'" in refused(upload(http, text, k=1), 422, "missing_value")
    job = finished(upload(http, text, k=1, missing="drop"))
    assert (job["result"]["centroids"], job["result"]["sizes"]) == ([[1, 1]], [2])
    assert "row 3" in codes(job)["rows_dropped"]
    assert labels(http, job) == [0, None, 0]


def test_standardize_copes_with_a_constant_column(http):
    points = [[0.1, x] for x in (0, 2, 10, 12)] * 3
    result = solve(http, points=points, k=2, transform="standardize")["result"]
    assert result["centroids"] == [[0.1, pytest.approx(1)], [0.1, pytest.approx(11)]]
    assert result["sse"] == pytest.approx(12 / 26)


def test_standardize_does_not_depend_on_a_column_s_unit(http):
    points = np.array([[1, 1], [3, 2], [9, 1], [8, 4]])
    plain, tiny = (
        solve(http, points=(points * [unit, 1]).tolist(), k=2, transform="standardize")["result"]
        for unit in (1, 1e-200)
    )
    assert tiny["sse"] == pytest.approx(plain["sse"])


def test_a_column_that_holds_nearly_all_the_variance_gets_a_warning(http):
    points = [[20, 30_000], [60, 31_000], [25, 90_000], [65, 52_000]]
    assert "standardize" in codes(solve(http, points=points, k=2))["dominant_column"]
    assert codes(solve(http, points=points, k=2, transform="standardize")) == {}


@pytest.mark.parametrize(
    ("text", "name"), [("n,x\n1,5\n2,9\n3,4\n", "n"), (",x\n7,5\n0,9\n2,4\n", "x0")]
)
def test_a_row_counter_is_left_out_unless_it_is_asked_for(http, text, name):
    job = finished(upload(http, text, k=1))
    assert job["result"]["columns"] == ["x"]
    assert "counts the rows" in codes(job)["column_left_out"]
    assert finished(upload(http, text, k=1, columns=f"{name},x"))["result"]["columns"] == [
        name,
        "x",
    ]


def test_data_without_a_header_is_taken_whole(http):
    points = [[1, 5], [2, 9], [3, 4]]
    assert solve(http, points=points, k=1)["result"]["centroids"] == [[2, 6]]
    for body in npy(np.array(points)), "1,5\n2,9\n3,4":
        assert finished(upload(http, body, k=1))["result"]["centroids"] == [[2, 6]]


def test_lonlat_joins_across_the_date_line(http):
    job = solve(http, points=[[179, 0], [-179, 0], [1, 0], [-1, 0]], k=2, transform="lonlat")
    centroids = job["result"]["centroids"]
    assert centroids == sorted(centroids)
    assert np.allclose(np.abs(centroids)[labels(http, job)], [[180, 0]] * 2 + [[0, 0]] * 2)
    assert job["result"]["sse"] == pytest.approx(4 * np.sin(np.radians(1)) ** 2)


@pytest.mark.parametrize("header", ["lat,lng", "LATITUD_ETRS89,LONGITUD_ETRS89", "pickupLat,b"])
def test_lonlat_goes_by_the_names_when_latitude_comes_first(http, header):
    job = finished(upload(http, f"{header}\n0,179\n0,-179\n80,1\n80,-1", k=2, transform="lonlat"))
    assert np.allclose(np.abs(job["result"]["centroids"]), [[0, 180], [80, 0]], atol=0.01)
    answer = http.post(f"{job['links']['self']}/predict", json={"points": [[5, 170], [85, 120]]})
    assert answer.json()["labels"] == [0, 1]


def test_unit_length_clusters_by_direction_at_any_size(http):
    points = [[1, 0], [1e-200, 0], [0, 1], [0, 900]]
    job = solve(http, points=points, k=2, transform="unit_length")
    assert (job["result"]["centroids"], labels(http, job)) == ([[0, 1], [1, 0]], [1, 1, 0, 0])


def test_the_official_file_clusters_like_its_clean_twin(http, data_dir):
    raw = (data_dir / "raw" / "municipios_latin1.csv").read_bytes()
    rows = (line.split(";")[13:15] for line in raw.decode("latin-1").splitlines()[1:])
    clean = "\n".join(",".join(cell.replace(",", ".") for cell in row) for row in rows)
    options = {"k": 8, "effort": "fast"}
    job = finished(upload(http, raw, columns="LONGITUD_ETRS89,LATITUD_ETRS89", **options))
    twin = finished(upload(http, clean, **options))
    assert job["result"]["centroids"] == twin["result"]["centroids"]
    keyed = http.get(job["links"]["labels"], params={"format": "csv", "id_column": "COD_INE"})
    assert keyed.text.startswith("COD_INE,label,distance\n01001000000,")
