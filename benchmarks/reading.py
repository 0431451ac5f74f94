"""Reading CSV, beside pyarrow told the dialect, and what an upload does to the API. Linux only.

python -m benchmarks.reading [--only comparisons|uploads] [case ...]
"""

import argparse
import io
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bdca_tabular.limits import TableLimits
from bdca_tabular.options import FileOptions
from bdca_tabular.readers import read_table
from benchmarks.service import MB, Caller, memory
from tests.harness import Deployment

COMPARED_SIZE = 50 * 10**6
UPLOADED_SIZE = 100 * 10**6
DISTINCT_ROWS = 20_000
REPEATS = 3
MOST_TIMES_PYARROW = 3


def numbers(columns, spelling, delimiter=",", scale=10.0, rows=DISTINCT_ROWS):
    values = np.random.default_rng(0).normal(size=(rows, columns)) * scale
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


def embeddings():
    values = np.random.default_rng(0).normal(size=(500, 384)).round(8)
    return "".join(f'doc{at},"{row}"\n' for at, row in enumerate(values.tolist())).encode()


def told(types, encoding="utf8", decimal=".", then=lambda columns: columns, **dialect):
    """pyarrow's reader, given each column's type: `n` for a number and `s` for a string."""
    kinds = {str(at): pa.float64() if kind == "n" else pa.string() for at, kind in enumerate(types)}

    def read(body, threads):
        table = pa.csv.read_csv(
            pa.py_buffer(body),
            pa.csv.ReadOptions(column_names=list(kinds), encoding=encoding, use_threads=threads),
            pa.csv.ParseOptions(**dialect),
            pa.csv.ConvertOptions(column_types=kinds, decimal_point=decimal),
        )
        return then(table.columns)

    return read


# pyarrow's reader knows no runs of spaces, grouped thousands or vectors, so its kernels go on.
def split_at_spaces(columns):
    cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(columns[0]))
    return pc.list_flatten(cells).cast(pa.float64())


def remove_commas(columns):
    return [pc.replace_substring(column, ",", "").cast(pa.float64()) for column in columns]


def split_vectors(columns):
    cells = pc.split_pattern(pc.ascii_trim(columns[1], "[]"), ", ")
    return pc.list_flatten(cells).cast(pa.float64())


@dataclass(frozen=True)
class Case:
    rows: Callable[[], bytes]
    pyarrow: Callable[[bytes, bool], object]

    def body(self, size):
        rows = self.rows()
        return rows * round(size / len(rows))


CASES = {
    "decimals": Case(lambda: numbers(16, "%.6f"), told("n" * 16)),
    "full-precision": Case(lambda: numbers(2, "%.17g"), told("nn")),
    "one-decimal": Case(lambda: numbers(16, "%.1f", scale=3), told("n" * 16)),
    "aligned": Case(lambda: numbers(8, "%12.4f", " "), told("s", then=split_at_spaces)),
    "towns": Case(towns, told("ssnnns", "cp1252", ",", delimiter=";")),
    "wide": Case(lambda: numbers(768, "%.5f", rows=1500), told("n" * 768)),
    "grouped": Case(grouped, told("s" * 8, then=remove_commas, delimiter="\t")),
    "small-integers": Case(lambda: numbers(16, "%d"), told("n" * 16)),
    "multi-line": Case(notes, told("snnnn", newlines_in_values=True)),
    "vectors": Case(embeddings, told("ss", then=split_vectors)),
}


def compare(case):
    """The least seconds of our reader, of pyarrow on one thread, and of pyarrow on all."""
    body = case.body(COMPARED_SIZE)
    readers = (
        lambda: read_table(body, FileOptions(), TableLimits()),
        lambda: case.pyarrow(body, False),
        lambda: case.pyarrow(body, True),
    )
    seconds = np.empty((REPEATS, len(readers)))
    for repeat, at in np.ndindex(seconds.shape):
        start = time.perf_counter()
        readers[at]()
        seconds[repeat, at] = time.perf_counter() - start
    return seconds.min(axis=0)


def upload(api, body):
    """Seconds to the answer, growth of the API's peak memory, and other requests' latencies."""
    uploader, bystander = Caller(api), Caller(api)
    small, _ = uploader.call("POST", "/v1/datasets", b"x,y\n1.5,2\n3,4\n")
    before = memory(api.pid, "VmRSS")
    latencies = []
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(uploader.call, "POST", "/v1/datasets", body)
        while not sending.done():
            latencies.append(bystander.call("GET", f"/v1/datasets/{small['id']}")[1])
            time.sleep(0.01)
    dataset, seconds = sending.result()
    assert dataset.get("rows") == (body.count(b"\r\n") or body.count(b"\n")), dataset
    return seconds, memory(api.pid, "VmHWM") - before, latencies


def print_comparisons(names):
    print(f"| {COMPARED_SIZE / MB:.0f} MB of | seconds | / pyarrow, 1 thread | / pyarrow, all |")
    print("|---|---|---|---|")
    for name in names:
        ours, one_thread, all_threads = compare(CASES[name])
        verdict = "met" if ours <= MOST_TIMES_PYARROW * min(one_thread, all_threads) else "MISSED"
        print(
            f"| {name} | {ours:.2f} | {ours / one_thread:.1f} | {ours / all_threads:.1f} | "
            f"at most {MOST_TIMES_PYARROW}: {verdict}",
            flush=True,
        )


def print_uploads(names):
    print(f"| {UPLOADED_SIZE / MB:.0f} MB of | seconds | memory / size | other requests, p99 |")
    print("|---|---|---|---|")
    for name in names:
        body = CASES[name].body(UPLOADED_SIZE)
        with Deployment() as deployment:
            deployment.store()
            seconds, growth, latencies = upload(deployment.api(), body)
        print(
            f"| {name} | {seconds:.2f} | {growth / len(body):.1f} "
            f"| {1000 * np.percentile(latencies, 99):.0f} ms |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--only", choices=("comparisons", "uploads"))
    arguments = parser.parse_args()
    if arguments.only != "uploads":
        print_comparisons(arguments.cases)
    if arguments.only != "comparisons":
        print_uploads(arguments.cases)
