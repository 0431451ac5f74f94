"""What a job on linked Parquet files costs a worker without Dask, the API and Redis. Linux only.

python -m benchmarks.linked [--gigabytes 10] [--columns 64] [--vector] [--table]

It needs room in TMPDIR for the files, which it deletes.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.service import MB, Caller, memory, report
from benchmarks.storage import peak_of, pids_of
from tests.harness import Deployment

K = 50
FILE_BYTES = 250 * MB


def write_files(folder, size_bytes, columns, as_vector):
    """One row group for each file, as pandas writes them."""
    random = np.random.default_rng(0)
    means = random.standard_normal((K, columns), np.float32)
    for number in range(round(size_bytes / FILE_BYTES)):
        rows = random.standard_normal((int(FILE_BYTES) // (4 * columns), columns), np.float32)
        rows += means[random.integers(K, size=len(rows))]
        if as_vector:
            table = pa.table({"v": pa.FixedSizeListArray.from_arrays(rows.ravel(), columns)})
        else:
            table = pa.table({f"x{at}": column for at, column in enumerate(rows.T)})
        pq.write_table(table, folder / f"part-{number}.parquet", use_dictionary=False)


def timed(name, work):
    started = time.perf_counter()
    outcome = work()
    report(name, f"{time.perf_counter() - started:.1f} s")
    return outcome


def measure(server, folder, with_table):
    http, (api,) = server.http, pids_of(server, "api")
    http.timeout = None
    Caller(server).solve_iris()
    api_before, redis_before = memory(api, "VmRSS"), server.redis.info()["used_memory"]
    dataset = timed(
        "linking", lambda: http.post("/v1/datasets/link", json={"uri": folder.as_uri()})
    )
    dataset = dataset.raise_for_status().json()
    size = sum(path.stat().st_size for path in folder.iterdir())
    shards = dataset["link"]["shards"]
    report("the data", f"{size / 1e9:.1f} GB, {dataset['rows']:,} rows, {shards} shards")

    def solve():
        request = {"dataset_id": dataset["id"], "k": K, "effort": "fast"}
        job = http.post("/v1/jobs/clustering", json=request).json()
        while job["status"] in ("queued", "running"):
            job = http.get(f"/v1/jobs/{job['id']}?wait=60").json()
        assert job["status"] == "succeeded", job
        return job

    def download():
        with http.stream("GET", f"/v1/jobs/{job['id']}/table?format=parquet") as answer:
            return sum(map(len, answer.raise_for_status().iter_raw()))

    worker = psutil.Process(min(pids_of(server, "worker")))
    with peak_of([worker.pid], "RssAnon", with_children=True) as private:
        job = timed("the job", solve)
    result = job["result"]
    report("of that, solving", f"{result['seconds']:.1f} s, {result['iterations']} iterations")
    report(
        "private memory of all the worker's processes", f"{private[0] / MB:.0f} MB", "≤ 1,500 MB"
    )
    redis_growth = server.redis.info()["used_memory"] - redis_before
    report("Redis grows by", f"{redis_growth / MB:.2f} MB", "≤ 5 MB")
    report("the API's peak memory grows by", f"{(memory(api, 'VmHWM') - api_before) / MB:.0f} MB")
    if with_table:
        timed("the table as Parquet", download)
        growth = memory(api, "VmHWM") - api_before
        report("with it, the API grows by", f"{growth / MB:.0f} MB", "≤ 300 MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=10)
    parser.add_argument("--columns", type=int, default=64)
    parser.add_argument("--vector", action="store_true", help="store them as one column of lists")
    parser.add_argument("--table", action="store_true", help="download the labelled table too")
    arguments = parser.parse_args()
    print("| Case | Measured | Target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch, Deployment() as deployment:
        folder = Path(scratch).resolve()
        write_files(folder, arguments.gigabytes * 1e9, arguments.columns, arguments.vector)
        measure(deployment.serve(source_urls=folder.as_uri()), folder, arguments.table)


if __name__ == "__main__":
    main()
