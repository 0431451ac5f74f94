"""dask-ml and Spark MLlib, with their defaults. Each is timed on data that it holds in memory."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

Fit = Callable[[int], np.ndarray]
"""Gives k centroids."""


def timed(fit: Fit, k: int, patience_s: float = 0) -> tuple[np.ndarray | None, float]:
    """The centroids and the seconds. There are none if it outlasts a patience other than 0."""

    def give_up(*_: object) -> None:
        raise KeyboardInterrupt  # No library takes this one for a fault that it should retry.

    signal.signal(signal.SIGALRM, give_up)
    started = time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, patience_s)
    try:
        return fit(k), time.perf_counter() - started
    except KeyboardInterrupt:
        if not 0 < patience_s <= time.perf_counter() - started:
            raise
        return None, patience_s
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def dask_ml(points) -> Fit:
    from dask_ml.cluster import KMeans

    # The workers import it and compile its kernel.
    KMeans(2, init_max_iter=1, max_iter=1, oversampling_factor=8).fit(points[::50])
    return lambda k: KMeans(k, random_state=0).fit(points).cluster_centers_


@contextmanager
def spark(paths: list[Path]) -> Iterator[Fit]:
    """In local mode with two threads, on loopback and without its web page."""
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    from pyspark.ml.clustering import KMeans
    from pyspark.ml.functions import array_to_vector
    from pyspark.sql import SparkSession

    files = [str(path.with_suffix(".parquet")) for path in paths]
    for path, file in zip(paths, files, strict=True):
        rows = np.load(path)
        column = pa.FixedSizeListArray.from_arrays(rows.ravel(), rows.shape[1])
        pq.write_table(pa.table({"row": column}), file)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "6g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.warehouse.dir": str(paths[0].parent),
    }
    session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    frame = session.read.parquet(*files).select(array_to_vector("row").alias("features")).cache()

    def fit(k: int) -> np.ndarray:
        """In a thread, because an interrupted call would break the connection to Java."""
        with ThreadPoolExecutor(1) as thread:
            fitting = thread.submit(KMeans(k=k, seed=0).fit, frame)
            try:
                return np.array(fitting.result().clusterCenters())
            finally:
                while not wait([fitting], 0.2).done:
                    session.sparkContext.cancelAllJobs()

    try:
        KMeans(k=2, maxIter=2).fit(frame)  # This fills the cache, and lets the JVM compile.
        yield fit
    finally:
        session.stop()
