"""What the service adds to a solve, from submit to result over HTTP. Linux only.

python -m benchmarks.service [small] [large] [progress] [refusals]
"""

import gzip
import json
import os
import re
import resource
import socket
import statistics
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
from sklearn.datasets import load_iris

import bdca_solver
from benchmarks.inputs import gaussians, npy
from tests.harness import Deployment

MB = 1e6
MIB = 1 << 20
JSON_ROUTE = "/v1/jobs/clustering"
UPLOAD = "/v1/jobs/clustering/upload"
IRIS = json.dumps({"points": load_iris().data.tolist(), "k": 3}).encode()


class Caller:
    """The standard library's client: a richer one would take the CPU that is being measured."""

    def __init__(self, server, key=None):
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._connection = HTTPConnection(server.url.removeprefix("http://"), timeout=120)

    def call(self, method, path, body=None):
        """The answer's document, and the seconds that it took."""
        started = time.perf_counter()
        self._connection.request(method, path, body, self._headers)
        document = json.loads(self._connection.getresponse().read())
        return document, time.perf_counter() - started

    def download(self, method, path, body=None):
        """The answer's size. httpx copies a large body at each send, which stalls our threads."""
        self._connection.request(method, path, body)
        answer = self._connection.getresponse()
        assert answer.status == 200, answer.read()
        return sum(map(len, iter(lambda: answer.read(MIB), b"")))

    def solve(self, path, body):
        job, seconds = self.call("POST", path, body)
        assert job["status"] == "succeeded", job
        return job, seconds

    def solve_iris(self):
        return self.solve(f"{JSON_ROUTE}?wait=60", IRIS)


def report(name, figure, target=""):
    print(f"| {name} | {figure} | {target} |", flush=True)


def memory(pid, field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@contextmanager
def status_times(server, times):
    """Ask for a job's status every 5 ms, and add to `times` the seconds that each answer took."""
    caller, done = Caller(server), threading.Event()
    path = caller.solve_iris()[0]["links"]["self"]

    def poll():
        while not done.wait(0.005):
            times.append(caller.call("GET", path)[1])

    with ThreadPoolExecutor(1) as pool:
        poller = pool.submit(poll)
        try:
            yield
        finally:
            done.set()
        poller.result()


@contextmanager
def polling(server, name):
    with status_times(server, seconds := []):
        yield
    times = 1000 * np.array(seconds)
    figure = f"p99 {np.percentile(times, 99):.0f} ms, worst {max(times):.0f} ms of {len(times)}"
    report(f"status requests during {name}", figure, "p99 ≤ 50 ms")


def small(deployment):
    server = deployment.serve()
    caller = Caller(server)
    report("iris, the first job", f"{1000 * caller.solve_iris()[1]:.1f} ms")
    for name, pause_s, count in (("after a pause", 0.2, 25), ("back to back", 0, 300)):
        times = []
        for _ in range(count):
            time.sleep(pause_s)
            times.append(caller.solve_iris()[1])
        report(f"iris, median, {name}", f"{1000 * statistics.median(times):.1f} ms", "≤ 25 ms")

    clients, each = 8, 125
    started = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        callers = [Caller(server) for _ in range(clients)]
        list(pool.map(lambda caller: [caller.solve_iris() for _ in range(each)], callers))
    rate = clients * each / (time.perf_counter() - started)
    report(f"iris, {clients} clients", f"{rate:.0f} jobs/s", "≥ 100")


def large(deployment):
    server = deployment.serve()
    points = gaussians(1_000_000, 16, 100)
    body, added = npy(points), []
    with polling(server, "that upload and solve"):
        for _ in range(3):
            job, seconds = Caller(server).solve(f"{UPLOAD}?k=100&effort=fast&wait=60", body)
            added.append(seconds - job["result"]["seconds"])
            server.http.delete(job["links"]["self"])
    figure = f"{statistics.median(added):.2f} s (worst of 3: {max(added):.2f} s)"
    report("1,000,000 × 16 as NPY, added to the solve", figure, "≤ 1.5 s")
    workers = [child for child in server.children(True) if "worker" in " ".join(child.cmdline())]
    peak = max(memory(worker.pid, "VmHWM") for worker in workers)
    allowed = 3 * points.nbytes / MB + 400
    report("a worker's peak memory meanwhile", f"{peak / MB:.0f} MB", f"< {allowed:.0f} MB")

    text = json.dumps({"points": points[:100_000].tolist(), "k": 2, "max_iterations": 1}).encode()
    with polling(server, f"{len(text) / MIB:.0f} MiB of JSON"):
        for _ in range(3):
            _, seconds = Caller(server).solve(f"{JSON_ROUTE}?wait=60", text)
    report("that JSON request", f"{seconds:.2f} s")


def progress(deployment):
    """Few points make cheap iterations, so reporting them weighs the most."""
    deployment.store()
    caller, cpus = Caller(deployment.api()), os.sched_getaffinity(0)
    # Shared cores differ in speed, so both solves get the same one.
    for pid in (deployment.worker(concurrency=1, threads=1).pid, 0):
        os.sched_setaffinity(pid, {max(cpus)})
    points = np.random.default_rng(0).random((4000, 2))
    for algorithm in ("auto", "bdca_plus", "dca"):
        path, body = f"{UPLOAD}?k=80&algorithm={algorithm}&wait=60", npy(points)
        rates, ratios = [], []
        for _ in range(51):
            alone = bdca_solver.cluster(points, 80, algorithm=algorithm, threads=1)
            rates.append(alone.iterations / alone.seconds)
            ratios.append(caller.solve(path, body)[0]["result"]["seconds"] / alone.seconds)
        name = f"reporting `{algorithm}`, {statistics.median(rates):,.0f} iterates a second"
        report(name, f"{statistics.median(ratios) - 1:+.1%} on the solve", "< 5%")
    os.sched_setaffinity(0, cpus)


def refusals(deployment):
    deployment.store()
    api = deployment.api()
    cap = memory(api.pid, "VmData") + 200 * MIB
    resource.prlimit(api.pid, resource.RLIMIT_DATA, (cap, cap))
    resident = memory(api.pid, "VmHWM")

    def whole(path, body):
        return path, f"Content-Length: {len(body)}", [body]

    upload, chunk = f"{UPLOAD}?k=2", b"100000\r\n" + b"0" * MIB + b"\r\n"
    many = b"1," * (15 * MIB) + b"1"
    cases = {
        "Content-Length of 1 GiB": (upload, f"Content-Length: {1 << 30}", []),
        "a chunked body without end": (upload, "Transfer-Encoding: chunked", [chunk] * 1024),
        "gzip that swells to 1 GiB": whole(upload, gzip.compress(b"0" * 64 * MIB) * 16),
        "JSON nested 30 million deep": whole(JSON_ROUTE, b'{"points":' + b"[" * 30 * MIB),
        "a row of 15 million columns": whole(JSON_ROUTE, b'{"k":1,"points":[[%b]]}' % many),
        "a list of 15 million k": whole("/v1/jobs/comparison", b'{"k":[%b]}' % many),
        "a list of 1 million k": whole("/v1/jobs/comparison", b'{"k":[%b1]}' % many[: 2 * MIB]),
        "a trillion starts": whole("/v1/jobs/toy", b'{"starts":1000000000000}'),
        "NPY of 60 million values": whole(upload, npy(np.zeros((60_000, 1000), np.int8))),
    }
    for name, case in cases.items():
        status, seconds = time_refusal(api, *case)
        report(f"refusing {name}", f"{status} in {seconds:.2f} s", "≤ 1 s")
    growth = memory(api.pid, "VmHWM") - resident
    report("growth of the API's peak memory over these", f"{growth / MB:.0f} MB", "cap: 200 MiB")


def time_refusal(api, path, header, pieces):
    url = api.http.base_url
    with socket.create_connection((url.host, url.port), 60) as peer, ThreadPoolExecutor(1) as pool:

        def send():
            with suppress(OSError):
                for piece in [f"POST {path} HTTP/1.1\r\n{header}\r\n\r\n".encode(), *pieces]:
                    peer.sendall(piece)

        started = time.perf_counter()
        pool.submit(send)
        status = int(peer.recv(4096).split()[1])
        seconds = time.perf_counter() - started
        peer.shutdown(socket.SHUT_RDWR)
    return status, seconds


if __name__ == "__main__":
    sections = {section.__name__: section for section in (small, large, progress, refusals)}
    print("| Case | Measured | Target |\n|---|---|---|")
    for section in sys.argv[1:] or sections:
        with Deployment() as deployment:
            sections[section](deployment)
