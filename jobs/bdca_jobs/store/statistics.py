"""The figures that the scripts keep, as a record."""

import math
from itertools import accumulate

from bdca_jobs.records import Histogram, Statistics
from bdca_jobs.store.connection import Connection, text_fields
from bdca_jobs.store.scripts import BUCKETS_S


async def read_statistics(connection: Connection) -> Statistics:
    depth, workers, active, flat_totals, used, limit = await connection.run("statistics")
    totals = {tuple(name.split(":")): float(n) for name, n in text_fields(flat_totals).items()}
    return Statistics(
        queue_depth=depth,
        workers=workers,
        active={
            (kind, status): int(jobs)
            for name, jobs in text_fields(active).items()
            for kind, status in [name.split(":")]
        },
        finished={
            (name[1], name[2]): int(n) for name, n in totals.items() if name[0] == "finished"
        },
        retries=int(totals.get(("retries",), 0)),
        wait_seconds=_histograms(totals, "wait"),
        solve_seconds=_histograms(totals, "solve"),
        memory_bytes=used,
        memory_limit_bytes=limit,
    )


def _histograms(totals: dict[tuple[str, ...], float], histogram: str) -> dict[str, Histogram]:
    bounds = [*BUCKETS_S, math.inf]
    by_kind = {}
    for kind in sorted({name[1] for name in totals if name[0] == histogram}):
        counts = (int(totals.get((histogram, kind, str(i)), 0)) for i in range(len(bounds)))
        buckets = list(zip(bounds, accumulate(counts), strict=True))
        by_kind[kind] = Histogram(buckets, totals[histogram, kind, "sum"])
    return by_kind
