"""What a large data set costs the API, Redis and a worker, beside a tenth of it. Linux only.

python -m benchmarks.storage [--rows 1000000] [--earlier CHECKOUT]

It needs curl, and room in TMPDIR for three times the data: 4.6 GB by default.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.service import MB, Caller, memory, polling, report
from tests.harness import Deployment, Process, eventually

COLUMNS, K = 384, 100
UPLOADS = 3


def write_embeddings(path, rows):
    random = np.random.default_rng(0)
    means = random.standard_normal((K, COLUMNS), np.float32)
    array = np.lib.format.open_memmap(path, "w+", np.float32, (rows, COLUMNS))
    for block in np.array_split(array, 1 + rows // 20_000):
        block[:] = random.standard_normal(block.shape, np.float32)
        block += means[random.integers(K, size=len(block))]
    array.flush()


def seconds_of(*command):
    started = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - started, output


def copy_and_sync(path):
    copy = path.with_name("copy")
    seconds = seconds_of("cp", "--reflink=never", path, copy)[0] + seconds_of("sync", copy)[0]
    copy.unlink()
    return seconds


@contextmanager
def peak_of(pids, field, with_children=False):
    """Samples a field of /proc/PID/status. The list that it yields ends up with the highest."""
    peak, done = [0], threading.Event()

    def sample():
        while not done.wait(0.02):
            for pid in pids:
                with suppress(OSError, psutil.Error):
                    children = psutil.Process(pid).children(True) if with_children else []
                    family = [pid, *(child.pid for child in children)]
                    peak[0] = max(peak[0], sum(memory(one, field) for one in family))

    with ThreadPoolExecutor(1) as pool:
        pool.submit(sample)
        try:
            yield peak
        finally:
            done.set()


def pids_of(server, command):
    return [child.pid for child in server.children(True) if command in child.cmdline()]


def upload(server, path, name):
    """Returns the median time of an upload, and the id of the last data set."""
    curl = ["curl", "-sS", "--fail", "-X", "POST", "-T", path, f"{server.url}/v1/datasets"]
    blobs, copies, uploads, dataset_id = path.with_name("blobs"), [], [], None
    for _ in range(UPLOADS):
        if dataset_id:
            server.http.delete(f"/v1/datasets/{dataset_id}")
            eventually(lambda: not list(blobs.glob("*/*-*")))
        os.sync()
        copies.append(copy_and_sync(path))
        os.sync()
        with polling(server, f"an upload of {name}"):
            seconds, answer = seconds_of(*curl)
        uploads.append(seconds)
        dataset_id = json.loads(answer)["id"]
    seconds, copy_s = statistics.median(uploads), statistics.median(copies)
    figure = f"{seconds:.2f} s, {seconds / copy_s:.1f} times the {copy_s:.2f} s of cp and sync"
    report(f"uploading {name}", figure, "≤ 3 times")
    return seconds, dataset_id


def solve(server, dataset_id, name, allowed, **options):
    """Returns the job, its time outside the solver, and the worker's peak of private memory."""
    request = {"dataset_id": dataset_id, "k": K, "effort": "fast", **options}
    with peak_of(pids_of(server, "worker"), "RssAnon") as private:
        started = time.perf_counter()
        job = server.http.post("/v1/jobs/clustering?wait=60", json=request).json()
        while job["status"] in ("queued", "running"):
            job = server.http.get(f"/v1/jobs/{job['id']}?wait=60").json()
        outside_s = time.perf_counter() - started - job["result"]["seconds"]
    report(f"worker's private memory, {name}", f"{private[0] / MB:.0f} MB", f"≤ {allowed:.0f} MB")
    report(f"time outside the solver, {name}", f"{outside_s:.2f} s")
    return job, outside_s, private[0]


def measure(rows):
    """Returns the time and the memory that are spent outside the solver."""
    with Deployment() as deployment:
        path, name = deployment.folder / "data.npy", f"{rows:,} × {COLUMNS}"
        write_embeddings(path, rows)
        server, data_mb = deployment.serve(), path.stat().st_size / MB
        Caller(server).solve_iris()
        (api,) = pids_of(server, "api")
        api_before, redis_before = memory(api, "VmRSS"), server.redis.info()["used_memory"]

        upload_s, dataset_id = upload(server, path, name)
        allowed = 0.3 * data_mb + 400
        job, outside_s, private = solve(server, dataset_id, name, allowed)
        redis_growth = server.redis.info()["used_memory"] - redis_before
        report("Redis grows by", f"{redis_growth / MB:.2f} MB", "≤ 5 MB")
        solve(server, dataset_id, "standardized", allowed + data_mb, transform="standardize")
        api_growth = memory(api, "VmHWM") - api_before
        report("the API's peak memory grows by", f"{api_growth / MB:.0f} MB", "≤ 300 MB")

        with polling(server, "a prediction for every row"):
            started = time.perf_counter()
            predict = f"/v1/jobs/{job['id']}/predict?format=npy"
            server.http.post(predict, json={"dataset_id": dataset_id}).raise_for_status()
            report("that prediction", f"{time.perf_counter() - started:.2f} s")
        report("with it, the API grows by", f"{(memory(api, 'VmHWM') - api_before) / MB:.0f} MB")
    return upload_s + outside_s, api_growth + private


def compare_iris(earlier):
    """Submit to result, in turns with a server that runs another checkout."""
    with Deployment() as ours, Deployment() as theirs:
        env = theirs.environment() | {"PYTHONPATH": f"{earlier}:{earlier}/client"}
        # The command's package was `cli` before it was `bdca`.
        module = "cli" if (earlier / "cli").is_dir() else "bdca"
        command = [sys.executable, "-m", module, "serve", f"--data-dir={theirs.folder}", "--port=0"]
        other = theirs.own(Process(command, env, earlier))
        other.url = other.expect(r"bdca is ready at (\S+)")[1]
        callers = [Caller(ours.serve()), Caller(other)]
        times = [[caller.solve_iris()[1] for caller in callers] for _ in range(500)]
    now, before = 1000 * np.median(times, axis=0)
    report("iris, submit to result", f"{now:.2f} ms, against {before:.2f} ms", "no slower")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="0 leaves the large data out")
    parser.add_argument("--earlier", type=Path, help="an earlier version's checkout, for iris")
    arguments = parser.parse_args()
    print("| Case | Measured | Target |\n|---|---|---|")
    if arguments.rows:
        tenth, whole = measure(arguments.rows // 10), measure(arguments.rows)
        time_ratio, memory_ratio = np.divide(whole, tenth)
        figure = f"{time_ratio:.1f} times the time, {memory_ratio:.1f} times the memory"
        report("ten times the rows, outside the solver", figure, "≤ 12 times")
    if arguments.earlier:
        compare_iris(arguments.earlier.resolve())


if __name__ == "__main__":
    main()
