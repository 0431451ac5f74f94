"""Prometheus metrics: the deployment's, from the store, and this process's requests."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from bdca_jobs import records
from bdca_service.schema.kinds import KINDS

_ACTIVE, _FINAL = get_args(records.Status)[:2], get_args(records.Status)[2:]
_SHARE = ("priority", "key")
_HISTOGRAMS = {
    "wait": ("bdca_job_wait_seconds", "From submit to start.", ("kind",)),
    "queued": ("bdca_queue_wait_seconds", "From submit to start.", _SHARE),
    "solve": ("bdca_job_solve_seconds", "From start to end.", ("kind",)),
}


class RequestMetrics:
    """The requests and the resource use of this process."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._count = Counter(
            "bdca_http_requests",
            "Requests that this process has answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._seconds = Histogram(
            "bdca_http_request_seconds",
            "Time to answer, with any `wait`.",
            ["route"],
            registry=self.registry,
        )

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        self._count.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)


class StoreMetrics(Collector):
    """One reading of the store's statistics, which is None if the store did not answer."""

    def __init__(self, statistics: records.Statistics | None) -> None:
        self._statistics = statistics

    def collect(self) -> Iterator[Metric]:
        now = self._statistics
        yield GaugeMetricFamily("bdca_store_up", "1 if the store answers.", int(now is not None))
        if now is None:
            return
        depth = now.waiting.total()
        yield GaugeMetricFamily("bdca_queue_depth", "Jobs that wait for a worker.", depth)
        waiting = GaugeMetricFamily("bdca_waiting_jobs", "The same by key.", labels=["key"])
        for key, jobs in now.waiting.items():
            waiting.add_metric([key], jobs)
        yield waiting
        running = GaugeMetricFamily("bdca_running_parts", "Parts that run now.", labels=_SHARE)
        for share, parts in now.running.items():
            running.add_metric(share, parts)
        yield running
        yield GaugeMetricFamily("bdca_workers", "Workers that are warmed up.", now.workers)
        yield CounterMetricFamily("bdca_retries", "Parts run again after a loss.", now.retries)
        yield GaugeMetricFamily("bdca_store_memory_bytes", "Memory in use.", now.memory_bytes)
        yield GaugeMetricFamily(
            "bdca_store_memory_limit_bytes", "0 without a limit.", now.memory_limit_bytes
        )
        labels = ["kind", "status"]
        active = GaugeMetricFamily("bdca_jobs", "Jobs that have not ended.", labels=labels)
        ended = CounterMetricFamily("bdca_jobs_finished", "Jobs that have ended.", labels=labels)
        # Series that are 0 are listed too, or Prometheus's `rate` would miss their first increase.
        for kind in KINDS:
            for status in _ACTIVE:
                active.add_metric([kind.name, status], now.active.get((kind.name, status), 0))
            for status in _FINAL:
                ended.add_metric([kind.name, status], now.finished.get((kind.name, status), 0))
        yield active
        yield ended
        yield from _histograms(now.histograms)


def _histograms(histograms: Mapping[tuple[str, ...], records.Histogram]) -> Iterable[Metric]:
    families = {
        stored: HistogramMetricFamily(name, meaning, labels=labels)
        for stored, (name, meaning, labels) in _HISTOGRAMS.items()
    }
    for (stored, *labels), histogram in sorted(histograms.items()):
        buckets = [
            ("+Inf" if math.isinf(bound) else str(bound), count)
            for bound, count in histogram.buckets
        ]
        families[stored].add_metric(labels, buckets, histogram.total_s)
    return families.values()
