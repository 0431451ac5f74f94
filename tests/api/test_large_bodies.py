"""NPY and Parquet bodies, which pass from the socket into a blob."""

import gzip
import io
import json
import socket
from http.client import HTTPResponse

import httpx
import numpy as np
import pandas as pd
import pytest

from bdca_jobs.settings import Settings
from bdca_jobs.store.scripts import PREFIX
from bdca_service.bodies.contents import TableFile
from bdca_service.bodies.forms import Form
from bdca_service.bodies.sinks import Gunzip
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.options import FileOptions
from tests.api.calls import UPLOAD, npy, refused

ROWS = 90_001
POINTS = np.column_stack([np.arange(ROWS) % 2 * 100, np.arange(ROWS) % 7, np.ones(ROWS)])
SINGLES = npy(POINTS.astype("f4"))


def parquet():
    return pd.DataFrame(POINTS, columns=["a", "b", "c"]).to_parquet()


def header(dtype, rows):
    file = io.BytesIO()
    layout = {"descr": dtype, "fortran_order": False, "shape": (rows, 1000)}
    np.lib.format.write_array_header_1_0(file, layout)
    return file.getvalue()


def in_odd_pieces(body):
    return (body[start : start + 65_521] for start in range(0, len(body), 65_521))


CALLS = {
    "singles": lambda: {"content": SINGLES},
    "without a length": lambda: {"content": in_odd_pieces(npy(POINTS))},
    "by column, big-endian": lambda: {"content": npy(np.asfortranarray(POINTS, ">i2"))},
    "gzip": lambda: {"content": gzip.compress(SINGLES, 1)},
    "a form": lambda: {"files": {"file": ("points.npy", SINGLES)}},
    "Parquet": lambda: {"content": parquet()},
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_large_file_is_clustered_from_a_blob(service, call):
    job = service.http.post(f"{UPLOAD}?k=2&effort=fast&wait=60", **call()).json()
    means = [POINTS[parity::2].mean(axis=0) for parity in (0, 1)]
    np.testing.assert_allclose(job["result"]["centroids"], means, atol=1e-9)
    labels = service.http.get(f"/v1/jobs/{job['id']}/labels?format=npy").content
    np.testing.assert_array_equal(np.load(io.BytesIO(labels))["label"], np.arange(ROWS) % 2)
    for bundle_id in service.redis.hmget(f"{PREFIX}job:{job['id']}", "data", "result"):
        assert service.redis.memory_usage(f"{PREFIX}bundle:{bundle_id.decode()}") < 5000


@pytest.mark.parametrize("file", [npy(POINTS[:9]), b"0,0,1\n100,1,1\n"], ids=["NPY", "text"])
def test_a_body_may_be_cut_anywhere(file):
    request = httpx.Request("POST", "/", data={"k": "2"}, files={"file": gzip.compress(file)})
    content = TableFile(Settings(), MatrixBuilder)
    form = Form(request.headers["content-type"], Gunzip(content, content.limit), 100)
    sink = Gunzip(form, content.limit)
    for byte in gzip.compress(request.read()):
        sink.write(bytes([byte]))
    sink.end()
    assert form.fields() == [("k", "2")]
    np.testing.assert_array_equal(content.read_table(FileOptions()).numbers[:2], POINTS[:2])


def test_a_form_that_ends_within_its_file_is_refused(http):
    request = httpx.Request("POST", "/", files={"file": b"1,2\n" * 99})
    headers = {"Content-Type": request.headers["content-type"]}
    answer = http.post("/v1/datasets", content=request.read()[:-99], headers=headers)
    refused(answer, 400, "invalid_multipart")


def test_a_gap_that_passes_late_in_the_stream_is_found(http):
    points = POINTS.copy()
    points[-1, 1] = np.nan
    answer = http.post(f"{UPLOAD}?k=2", content=npy(points))
    assert f"row {ROWS}" in refused(answer, 422, "missing_value")


@pytest.mark.parametrize("body", [SINGLES[:-1], SINGLES + b"\0"], ids=["short", "long"])
def test_an_array_of_another_length_than_its_header_says_is_refused(http, body):
    assert "header promises" in refused(
        http.post("/v1/datasets", content=body), 422, "unreadable_file"
    )


@pytest.mark.parametrize(
    ("start", "code"),
    [
        (header("i1", 3_000_000), "too_many_values"),
        (header("f8", 1_500_000), "body_too_large"),
        (b"x,y\n1,2\n", "body_too_large"),
    ],
    ids=["values", "bytes", "text"],
)
def test_an_oversized_file_is_refused_from_its_first_bytes(http, start, code):
    with socket.create_connection((http.base_url.host, http.base_url.port), 10) as peer:
        peer.sendall(b"POST /v1/datasets HTTP/1.1\r\nContent-Length: 3000000128\r\n\r\n" + start)
        response = HTTPResponse(peer)
        response.begin()
        assert (response.status, json.load(response)["code"]) == (413, code)


@pytest.mark.parametrize(
    ("settings", "size", "values", "seconds"),
    [
        ({"blob_url": None}, 256 << 20, 50_000_000, 300),
        ({}, 8 << 30, 2_000_000_000, 9600),
        ({"max_body_bytes": 256 << 20}, 256 << 20, 2_000_000_000, 300),
        ({"max_values": 1000, "max_transfer_s": 9}, 8 << 30, 1000, 9),
        ({"max_binary_bytes": 1 << 29, "max_binary_values": 7}, 1 << 29, 7, 600),
    ],
)
def test_a_limit_that_is_set_for_every_body_bounds_binary_ones_too(settings, size, values, seconds):
    limits = Settings(**{"blob_url": "file:///blobs"} | settings).binary_limits
    assert (limits.max_body_bytes, limits.max_values) == (size, values)
    assert limits.max_transfer_s == seconds
