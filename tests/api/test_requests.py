"""Every way of sending a request, and the message for every way of getting one wrong."""

import gzip
import json

import numpy as np
import pytest

from tests.api.calls import CENTROIDS, CLUSTERING, CSV, GZIP, POINTS, UPLOAD, finished, npy, refused

JSON = json.dumps({"points": POINTS, "k": 2}).encode()


@pytest.mark.parametrize(
    ("path", "call"),
    [
        (CLUSTERING, {"content": JSON}),
        (CLUSTERING, {"content": b"\xef\xbb\xbf" + JSON}),
        (CLUSTERING, {"content": JSON.replace(b"points", rb"p\u006fints")}),
        (CLUSTERING, {"content": gzip.compress(JSON), "headers": GZIP}),
        (UPLOAD, {"content": CSV, "params": {"k": 2}}),
        (UPLOAD, {"content": [CSV[:7], CSV[7:]], "params": {"k": 2}}),
        (UPLOAD, {"content": npy(np.array(POINTS)), "params": {"k": 2}}),
        (UPLOAD, {"content": gzip.compress(CSV), "params": {"k": 2}}),
        (UPLOAD, {"content": gzip.compress(CSV[:9]) + gzip.compress(CSV[9:]), "params": {"k": 2}}),
        (
            UPLOAD,
            {"content": gzip.compress(gzip.compress(CSV)), "headers": GZIP, "params": {"k": 2}},
        ),
        (UPLOAD, {"files": {"file": CSV}, "params": {"k": 2}}),
        (UPLOAD, {"files": {"any": gzip.compress(CSV)}, "data": {"k": "2"}}),
        (UPLOAD, {"files": {"file": CSV}, "data": {"options": '{"k": 2, "weights": [1,1,1,1]}'}}),
        (UPLOAD, {"files": {"file": CSV, "options": b'{"k": 2, "header": true}'}}),
    ],
)
def test_every_form_of_a_request_gives_the_same_centroids(http, path, call):
    call = call | {"params": {"wait": 60, **call.get("params", {})}}
    assert finished(http.post(path, **call))["result"]["centroids"] == CENTROIDS


def test_a_query_carries_lists_and_objects(http):
    query = {"k": 2, "wait": 60, "columns": "y,0", "algorithm": "dca", "time_limit_s": "30"}
    query |= {"init": "[[1, 9], [1, 1]]", "params": '{"eps1": 1e-12}', "header": "True"}
    job = finished(http.post(UPLOAD, params=query, content=CSV))
    assert job["request"]["params"] == {"eps1": 1e-12}
    assert job["result"]["columns"] == ["y", "x"]
    assert np.array(job["result"]["centroids"]) == pytest.approx(np.array([[1, 10], [1, 0]]))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"k": True}, "k: "),
        ({"k": "2"}, "k: "),
        ({"k": 0}, "k: "),
        ({"k": 10**400}, "k: "),
        ({"seed": -1}, "seed: "),
        ({"time_limit_s": float("nan")}, "time_limit_s: "),
        ({"efort": "fast"}, "did you mean effort?"),
        ({"x" * 100_000: 1}, "unknown field"),
        ({"algorithm": "x" * 100_000}, "algorithm: "),
        ({"algorithm": "dca", "effort": "fast"}, "effort would be ignored"),
        ({"params": {"mu": 1}}, "params.mu would be ignored by auto"),
        ({"algorithm": "bdca", "params": {"mu": 1}}, "params.mu would be ignored by bdca"),
        ({"algorithm": "dca_plus", "params": {"gamma": 3}}, "params.gamma would be ignored"),
        ({"algorithm": "bdca", "params": {"beta1": 1}}, "params.beta1: "),
        ({"algorithm": "bdca", "params": {"weights": [1]}}, "params: unknown field"),
        ({"init": [[0, 0]]}, "init holds 1 centres, but k is 2"),
        ({"init": [[0, 0], [1, True]]}, "init[1][1]: "),
        ({"columns": [1.5]}, "columns[0]: "),
        ({"points": None}, "either points or dataset_id"),
        ({"dataset_id": "abc"}, "either points or dataset_id"),
        ({"points": "many"}, "points: "),
    ],
)
def test_an_unfit_option_is_named(http, change, named):
    body = json.dumps({"points": POINTS, "k": 2} | change)
    assert named in refused(http.post(CLUSTERING, content=body), 422, "invalid_option")


@pytest.mark.parametrize(
    ("points", "code", "named"),
    [
        ("[[1, 2], [3]]", "ragged_row", "row 2 has length 1, but row 1 has 2"),
        ("[[1, 2], 3]", "ragged_row", "row 2"),
        ("[[1, 2], [3, true]]", "not_a_number", "row 2, column 'x1'"),
        ('[[1, 2], [3, "4"]]', "not_a_number", "row 2, column 'x1' holds text"),
        ("[[1, 2], [[3], 4]]", "not_a_number", "row 2, column 'x0' holds a list"),
        ('[{"x": 1}]', "not_a_number", "row 1, column 'x0' holds an object"),
        ("[[1, 2], [NaN, 4]]", "missing_value", "row 2, column 'x0'"),
        ("[[1, 2], [3, 1e999]]", "missing_value", "row 2, column 'x1'"),
        ("[]", "empty_data", "points"),
        ("[[]]", "empty_data", "row 1"),
        ("[[1, 2],]", "invalid_json", "points"),
        ("[[1, 2]", "invalid_json", "points"),
        ('[1], "points": [2]', "invalid_json", "twice"),
    ],
)
def test_unfit_points_are_named_by_row_and_column(http, points, code, named):
    response = http.post(CLUSTERING, content=f'{{"k": 1, "points": {points}}}')
    assert named in refused(response, 422, code)


@pytest.mark.parametrize(
    ("url", "call", "status", "code", "named"),
    [
        (CLUSTERING, {"content": CSV}, 422, "invalid_json", "not valid JSON"),
        (CLUSTERING, {"json": [1]}, 422, "invalid_json", "object"),
        (CLUSTERING, {"json": {"k": 1, "dataset_id": "gone"}}, 404, "dataset_not_found", "id"),
        (f"{CLUSTERING}?k=2", {"content": JSON}, 422, "invalid_option", "'k'"),
        (f"{CLUSTERING}?wait=61", {"content": JSON}, 422, "invalid_option", "wait: "),
        (f"{CLUSTERING}?wait=nan", {"content": JSON}, 422, "invalid_option", "wait: "),
        (UPLOAD, {"content": CSV}, 422, "invalid_option", "k: field required"),
        (f"{UPLOAD}?k=2&k=3", {"content": CSV}, 422, "invalid_option", "twice"),
        (f"{UPLOAD}?k=2&sed=3", {"content": CSV}, 422, "invalid_option", "'sed'"),
        (f"{UPLOAD}?k=2", {"content": gzip.compress(CSV)[:-3]}, 422, "invalid_gzip", "short"),
        (f"{UPLOAD}?k=2", {"content": gzip.compress(CSV) + b"??"}, 422, "invalid_gzip", "damaged"),
        (f"{UPLOAD}?k=2", {"files": {"a": CSV, "b": CSV}}, 422, "invalid_multipart", "one file"),
        (CLUSTERING, {"headers": {"Content-Encoding": "br"}}, 415, "unsupported_encoding", "br"),
        ("/v1/nothing", {}, 404, "not_found", "/v1/nothing"),
        ("/health/live", {}, 405, "method_not_allowed", "POST"),
    ],
)  # fmt: skip
def test_a_refusal_leaves_nothing_behind(cramped, url, call, status, code, named):
    # The reaper may write its own key at any moment.
    before = {*cramped.redis.keys(), b"bdca:v1:steady"}
    assert named in refused(cramped.http.post(url, **call), status, code)
    assert set(cramped.redis.keys()) <= before
