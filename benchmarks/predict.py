"""How quickly the service labels new rows and gives a table back. Linux only.

python -m benchmarks.predict [few] [many] [wide] [stalled] [beside]

`beside` compares with the checkout that `BDCA_RELEASE` names, and takes turns with it.
"""

import io
import json
import os
import socket
import statistics
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from sklearn.datasets import load_iris

from benchmarks.inputs import gaussians, npy
from benchmarks.service import MB, UPLOAD, Caller, memory, polling, report, status_times
from tests.harness import ROOT, Deployment


def few(deployment):
    caller = Caller(deployment.serve())
    customers = (ROOT / "examples" / "customers.csv").read_bytes()
    embeddings = gaussians(2000, 768, 350)
    five = b"".join(customers.splitlines(keepends=True)[:6])
    status = caller.solve_iris()[0]["links"]["self"]
    median = 1000 * statistics.median(caller.call("GET", status)[1] for _ in range(300))
    report("for scale: a job's status, median", f"{median:.1f} ms")
    for name, data, query, route, rows in (
        ("5 × 5 as JSON, k = 4", customers, "k=4&transform=standardize", "", _json([[40] * 5] * 5)),
        ("5 × 10 as CSV, k = 4", customers, "k=4&transform=standardize", "/upload", five),
        (
            "5 × 768 as JSON, k = 350",
            npy(embeddings),
            "k=350&effort=fast",
            "",
            _json(embeddings[:5].tolist()),
        ),
    ):
        job, _ = caller.solve(f"{UPLOAD}?{query}&wait=60", data)
        model, _ = caller.call("POST", "/v1/models", json.dumps({"job_id": job["id"]}))
        for owner, path in (
            ("job", f"/v1/jobs/{job['id']}"),
            ("model", f"/v1/models/{model['id']}"),
        ):
            answers = [caller.call("POST", f"{path}/predict{route}", rows) for _ in range(300)]
            assert all(len(answer["labels"]) == 5 for answer, _ in answers)
            median = 1000 * statistics.median(seconds for _, seconds in answers)
            report(f"predict {name}, by a {owner}, median", f"{median:.1f} ms", "≤ 5 ms")


def many(deployment):
    deployment.store()
    api = deployment.api(blob_url=(deployment.folder / "blobs").as_uri())
    deployment.worker(blob_url=(deployment.folder / "blobs").as_uri())
    body = npy(gaussians(1_000_000, 16, 100))
    job, _ = Caller(api).solve(f"{UPLOAD}?k=100&effort=fast&max_iterations=2&wait=60", body)
    for name, method, route, content in (
        ("predict", "POST", "predict/upload?format=npy", body),
        ("the profile", "GET", "profile", None),
        ("the table as CSV", "GET", "table?format=csv", None),
        ("the table as Parquet", "GET", "table?format=parquet", None),
    ):
        with polling(api, name):
            started = time.perf_counter()
            size = Caller(api).download(method, f"/v1/jobs/{job['id']}/{route}", content)
            seconds = time.perf_counter() - started
        report(f"{name}, 1,000,000 × 16, k = 100", f"{seconds:.2f} s for {size / MB:.1f} MB")
    report("the API's peak memory, mapped data included", f"{memory(api.pid, 'VmHWM') / MB:.0f} MB")


def wide(deployment):
    """The largest profile that the default limits on centroids allow."""
    deployment.store()
    api = deployment.api(blob_url=deployment.blob_url)
    deployment.worker(blob_url=deployment.blob_url)
    body = npy(np.random.default_rng(0).random((2440, 4096)))
    query = "k=1220&effort=fast&max_iterations=1&time_limit_s=5"
    path = api.http.post(f"{UPLOAD}?{query}", content=body).headers["location"]
    while not api.http.get("/v1/jobs?status=succeeded").json()["jobs"]:
        time.sleep(0.5)
    for name, route in (
        ("its profile", "/profile"),
        ("the same again", "/profile"),
        ("the job", ""),
    ):
        Path(f"/proc/{api.pid}/clear_refs").write_text("5")
        before, started = memory(api.pid, "VmRSS"), time.perf_counter()
        with api.http.stream("GET", path + route) as answer:
            size = sum(map(len, answer.raise_for_status().iter_raw()))
        seconds, growth = time.perf_counter() - started, memory(api.pid, "VmHWM") - before
        figure = (
            f"{seconds:.1f} s for {size / MB:.0f} MB; the API peaks {growth / MB:.0f} MB higher"
        )
        report(f"k = 1,220 on 4,096 columns: {name}", figure)


def stalled(deployment):
    """One key reads four tables at 200 kB/s, and then falls silent."""
    keys = ("slow-7f3a91c2", "other-d40e66b5")
    deployment.store()
    api = deployment.api(blob_url=deployment.blob_url, api_keys=",".join(keys), max_stall_s=3)
    deployment.worker(blob_url=deployment.blob_url)
    body, links = npy(gaussians(100_000, 16, 4)), []
    for key in keys:
        api.http.headers["Authorization"] = f"Bearer {key}"
        links.append(api.http.post(f"{UPLOAD}?k=4&wait=60", content=body).json()["links"])

    def other_key(name):
        started = time.perf_counter()
        api.http.post(f"{links[1]['self']}/predict/upload", content=body).raise_for_status()
        api.http.get(links[1]["table"]).raise_for_status()
        report(
            f"another key's `predict` and table, {name}", f"{time.perf_counter() - started:.2f} s"
        )

    other_key("alone")
    before, process = memory(api.pid, "VmRSS"), psutil.Process(api.pid)
    request = f"GET {links[0]['table']} HTTP/1.1\r\nAuthorization: Bearer {keys[0]}\r\n\r\n"
    with ExitStack() as stack:
        address = api.http.base_url.host, api.http.base_url.port
        peers = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(4)]
        ports = {peer.getsockname() for peer in peers}
        for peer in peers:
            peer.sendall(request.encode())
        for _ in range(100):
            assert all(peer.recv(20_000, socket.MSG_WAITALL) for peer in peers)
            time.sleep(0.1)
        silent_since = time.perf_counter()
        assert ports <= {each.raddr for each in process.net_connections()}
        report("the API's growth", f"{(memory(api.pid, 'VmRSS') - before) / MB:.0f} MB")
        other_key("beside them")
        while ports & {each.raddr for each in process.net_connections()}:
            time.sleep(0.05)
        report(
            "silent readers are dropped after", f"{time.perf_counter() - silent_since:.1f} s", "3 s"
        )


def beside(deployment):
    release = deployment.enter_context(Deployment(checkout=os.environ["BDCA_RELEASE"]))
    servers = deployment.serve(), release.serve()
    callers = list(map(Caller, servers))

    def compare(name, figures, target):
        ours, theirs = (1000 * figure for figure in figures)
        report(name, f"{ours:.1f} ms against {theirs:.1f} ms: {ours / theirs:.2f} ×", target)

    def medians(calls, count):
        return np.median(
            [[one.call("POST", *call)[1] for one, *call in calls] for _ in range(count)], 0
        )

    iris, parquet = load_iris(as_frame=True).data, io.BytesIO()
    iris.to_parquet(parquet)
    files = parquet.getvalue(), iris.to_csv(index=False).encode()
    calls = [(callers[0], f"{UPLOAD}?k=3&wait=60", file) for file in files]
    compare("iris as Parquet to its result, against CSV", medians(calls, 50), "≤ 3 ×")

    customers = (ROOT / "examples" / "customers.csv").read_bytes()
    five = b"".join(customers.splitlines(keepends=True)[:6])
    jobs = [
        one.solve(f"{UPLOAD}?k=4&transform=standardize&wait=60", customers)[0] for one in callers
    ]
    calls = [
        (one, f"/v1/jobs/{job['id']}/predict/upload", five)
        for one, job in zip(callers, jobs, strict=True)
    ]
    compare("`predict` of five rows as CSV, against the release", medians(calls, 300), "≤ 0.4 ×")

    points = gaussians(1_000_000, 16, 100)
    query, body = "k=100&effort=fast&max_iterations=2&wait=60", npy(points)
    jobs = [one.solve(f"{UPLOAD}?{query}", npy(points[:5000]))[0] for one in callers]
    times = [], []
    for _ in range(5):
        for server, job, found in zip(servers, jobs, times, strict=True):
            with status_times(server, found):
                path = f"/v1/jobs/{job['id']}/predict/upload?format=npy"
                Caller(server).download("POST", path, body)
    p99s = [np.percentile(found, 99) for found in times]
    compare("status p99 during a large `predict`, against the release", p99s, "≤ 0.4 ×")


def _json(rows):
    return json.dumps({"points": rows}).encode()


if __name__ == "__main__":
    sections = {section.__name__: section for section in (few, many, wide, stalled, beside)}
    print("| Case | Measured | Target |\n|---|---|---|")
    for section in sys.argv[1:] or ("few", "many", "wide", "stalled"):
        with Deployment() as deployment:
            sections[section](deployment)
