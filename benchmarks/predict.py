"""How quickly the service labels new rows and gives a table back. Linux only.

python -m benchmarks.predict [few] [many]
"""

import json
import statistics
import sys
import time

from benchmarks.inputs import gaussians, npy
from benchmarks.service import MB, UPLOAD, Caller, memory, polling, report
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
            with api.http.stream(
                method, f"/v1/jobs/{job['id']}/{route}", content=content
            ) as answer:
                size = sum(map(len, answer.raise_for_status().iter_raw()))
            seconds = time.perf_counter() - started
        report(f"{name}, 1,000,000 × 16, k = 100", f"{seconds:.2f} s for {size / MB:.1f} MB")
    report("the API's peak memory, mapped data included", f"{memory(api.pid, 'VmHWM') / MB:.0f} MB")


def _json(rows):
    return json.dumps({"points": rows}).encode()


if __name__ == "__main__":
    sections = {section.__name__: section for section in (few, many)}
    print("| Case | Measured | Target |\n|---|---|---|")
    for section in sys.argv[1:] or sections:
        with Deployment() as deployment:
            sections[section](deployment)
