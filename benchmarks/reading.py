"""Time and memory to take in 100 MB of CSV, and what that does to other requests. Linux only.

python -m benchmarks.reading [case ...]
"""

import io
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.service import MB, Caller, memory
from tests.harness import Deployment

SIZE = 100 * 10**6
DISTINCT_ROWS = 20_000


def numbers(columns, spelling, delimiter=",", scale=10.0):
    values = np.random.default_rng(0).normal(size=(DISTINCT_ROWS, columns)) * scale
    text = io.BytesIO()
    np.savetxt(text, values, fmt=spelling, delimiter=delimiter)
    return text.getvalue()


def towns():
    """Like an official export: a legacy code page, codes, quoted names and decimal commas."""
    places = np.random.default_rng(0).uniform(-9, 43, (DISTINCT_ROWS, 2))
    rows = (
        f'{row:08d};"Alegría {row}; norte";{row * 37 % 9000};{x:.8f};{y:.8f};Mapa\r\n'
        for row, (x, y) in enumerate(places)
    )
    return "".join(rows).replace(".", ",").encode("cp1252")


def grouped():
    values = np.random.default_rng(0).uniform(0, 1e7, (DISTINCT_ROWS, 8))
    return "".join("\t".join(f"{value:,.2f}" for value in row) + "\n" for row in values).encode()


def notes():
    """With line breaks within quotes."""
    values = np.random.default_rng(0).normal(size=(DISTINCT_ROWS, 4))
    rows = (
        '"A note of\nthe usual kind",{:.6f},{:.6f},{:.6f},{:.6f}\r\n'.format(*row) for row in values
    )
    return "".join(rows).encode()


CASES = {
    "decimals": lambda: numbers(16, "%.6f"),
    "full-precision": lambda: numbers(2, "%.17g"),
    "one-decimal": lambda: numbers(16, "%.1f", scale=3),
    "aligned": lambda: numbers(8, "%12.4f", " "),
    "towns": towns,
    "wide": lambda: numbers(768, "%.5f")[: SIZE // 10].rpartition(b"\n")[0] + b"\n",
    "grouped": grouped,
    "small-integers": lambda: numbers(16, "%d"),
    "multi-line": notes,
}


def measure(api, body):
    """Seconds to the answer, growth of the API's peak memory, and other requests' latencies."""
    uploader, bystander = Caller(api), Caller(api)
    small, _ = uploader.call("POST", "/v1/datasets", b"x,y\n1.5,2\n3,4\n")
    before = memory(api.pid, "VmRSS")
    latencies = []
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(uploader.call, "POST", "/v1/datasets", body)
        while not upload.done():
            latencies.append(bystander.call("GET", f"/v1/datasets/{small['id']}")[1])
            time.sleep(0.01)
    dataset, seconds = upload.result()
    assert dataset.get("rows") == (body.count(b"\r\n") or body.count(b"\n")), dataset
    return seconds, memory(api.pid, "VmHWM") - before, latencies


def main(names):
    print("| file | seconds | memory / size | other requests, p99 |\n|---|---|---|---|")
    for name in names or CASES:
        rows = CASES[name]()
        body = rows * round(SIZE / len(rows))
        with Deployment() as deployment:
            deployment.store()
            seconds, growth, latencies = measure(deployment.api(), body)
        print(
            f"| {name}, {len(body) / MB:.0f} MB | {seconds:.2f} | {growth / len(body):.1f} "
            f"| {1000 * np.percentile(latencies, 99):.0f} ms |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
