"""The paper's example in two variables: its Figure 1 and Table 1."""

import math
import time

from bdca_client import Client
from benchmarks.report import Report

STARTS = 1_000_000
CRITICAL_POINTS = [(-1, -1), (-1, 0), (0, -1), (0, 0)]
VARIANTS = {
    "DCA": {"algorithm": "dca"},
    "BDCA": {"algorithm": "bdca"},
    "BDCA, λ̄₁ = 2": {"algorithm": "bdca", "params": {"lambda1": 2}},
    "DCA+": {"algorithm": "dca_plus"},
    "BDCA+": {"algorithm": "bdca_plus"},
}
PAPERS_COUNTS = {
    "DCA": [249_821, 250_671, 249_944, 249_564],
    "BDCA": [996_221, 1_897, 1_882, 0],
    "BDCA+": [1_000_000, 0, 0, 0],
}


def run(client: Client, report: Report) -> None:
    _from_one_start(client, report)
    _from_a_million_starts(client, report)


def _from_one_start(client: Client, report: Report) -> None:
    results = {name: client.toy(start=[0, 1], **VARIANTS[name]) for name in PAPERS_COUNTS}
    ends = [tuple(round(value, 6) + 0.0 for value in result.x) for result in results.values()]
    poll_moves = results["BDCA+"].poll_moves
    report.claim(
        "From (0, 1), DCA ends at (0, 0), BDCA at (0, −1), and BDCA+ at (−1, −1) by one poll move",
        f"{', '.join(map(_point, ends))}; poll moves: {poll_moves}",
        ends == [(0, 0), (0, -1), (-1, -1)] and poll_moves == 1,
    )
    report.plot("example-path", results["BDCA+"].job.plot("path"))


def _from_a_million_starts(client: Client, report: Report) -> None:
    rows, counts = [], {}
    for name, options in VARIANTS.items():
        started = time.perf_counter()
        result = client.toy(starts=STARTS, **options)
        seconds = time.perf_counter() - started
        found = {tuple(basin.x): basin.count for basin in result.basins}
        counts[name] = [found.get(point, 0) for point in CRITICAL_POINTS]
        rows.append([name, *_grouped(counts[name]), f"{seconds:.1f} s"])
        if name in PAPERS_COUNTS:
            rows.append([f"*{name} in the paper*", *_grouped(PAPERS_COUNTS[name]), ""])
        if name == "DCA":
            report.plot("example-basins", result.job.plot("basins"))
    report.table("basins", ["", *map(_point, CRITICAL_POINTS), "Submit to result"], rows)

    deviation = math.sqrt(STARTS * 0.25 * 0.75)
    report.claim(
        "DCA ends at each of the four critical points a quarter of the time",
        f"{min(counts['DCA']) / STARTS:.2%} to {max(counts['DCA']) / STARTS:.2%}",
        all(abs(count - STARTS / 4) < 4 * deviation for count in counts["DCA"]),
    )
    share = counts["BDCA"][0] / STARTS
    report.claim(
        "BDCA ends at (−1, −1) from 99.6% of the starts",
        f"{share:.2%}",
        round(share, 3) == 0.996,
        # The paper does not give the trial steps that this figure depends on.
        required=False,
    )
    at_minimum = counts["BDCA+"][0]
    report.claim(
        "BDCA+ always ends at (−1, −1)", f"{at_minimum / STARTS:.4%}", at_minimum == STARTS
    )


def _point(point: tuple[float, ...]) -> str:
    return f"({point[0]:g}, {point[1]:g})".replace("-", "−")


def _grouped(counts: list[int]) -> list[str]:
    return [f"{count:,}" for count in counts]
