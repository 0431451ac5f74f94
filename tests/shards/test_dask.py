"""Shards on a real cluster, and Dask's collections with a client and without."""

import contextlib
import os
import pickle
import shutil
import signal
import threading
import time
from functools import partial
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import bdca_solver
from bdca_solver import KMeans, cluster
from bdca_solver.clustering.shards.dask_runner import DaskRunner, connect
from bdca_solver.clustering.shards.runner import Shards
from bdca_solver.errors import CancelledError, DaskError, DaskUnavailableError, InputError
from tests.clustering import oracle
from tests.dask_cluster import DaskCluster
from tests.harness import eventually, free_port
from tests.shards.recipes import bits, cut

POINTS = oracle.blobs(24_000, 3, 30, apart=1)
WEIGHTS = np.random.default_rng(0).integers(3, size=len(POINTS)).astype(float)
ENDS = [0, 3, 6000, 6000, 12_000, 18_000]
CHUNKS = tuple(np.diff([0, *ENDS, len(POINTS)]).tolist())
run = partial(cluster, k=10, effort="fast")


@pytest.fixture(params=["client", "no client"])
def scheduler(request, dask_cluster):
    with (
        dask_cluster.client.as_current() if request.param == "client" else contextlib.nullcontext()
    ):
        yield


def test_a_worker_that_is_killed_in_mid_round_changes_no_bit(dask_cluster):
    killers = []

    def kill_soon(now):
        if now.iteration == 2:
            held = dask_cluster.client.run(lambda dask_worker: (len(dask_worker.data), os.getpid()))
            (victim,) = (each for each in dask_cluster.workers if each.pid == max(held.values())[1])
            # It has the most shards. Frozen, it holds tasks of the next round when it dies.
            os.kill(victim.pid, signal.SIGSTOP)
            killers.append(threading.Timer(0.3, victim.kill))
            killers[0].start()

    try:
        with connect(dask_cluster.address) as runner:
            found = run(cut(POINTS, ENDS, WEIGHTS, runner), callback=kill_soon)
            assert len(dask_cluster.client.nthreads()) == 1
            eventually(lambda: not dask_cluster.held())
    finally:
        killers[0].join()
        dask_cluster.restore()
    assert bits(found) == bits(run(cut(POINTS, ENDS, WEIGHTS)))


def test_cancelling_ends_the_wait_and_frees_the_cluster(dask_cluster, tmp_path):
    def blocked():
        eventually((tmp_path / "go").exists)
        return POINTS, None

    runner = DaskRunner(dask_cluster.client)
    shards = Shards([*cut(POINTS, ENDS).recipes, blocked], runner)
    # The traceback keeps the run's frames alive, which must not keep its shards.
    with pytest.raises(CancelledError) as _raised:
        run(shards, cancelled=lambda: dask_cluster.held() >= 3)
    (tmp_path / "go").touch()
    eventually(lambda: not dask_cluster.held())

    held = []
    found = run(
        cut(POINTS, ENDS, None, runner), callback=lambda _: held.append(dask_cluster.held()) or True
    )
    assert found.stop_reason == "cancelled"
    assert held[0] >= len(CHUNKS)
    eventually(lambda: not dask_cluster.held())


def test_results_and_errors_come_in_the_items_order(dask_cluster):
    def late_first(item):
        time.sleep(0.2 * (item in (0, 40)))
        if item >= 40:
            raise InputError(f"item {item}")
        return item

    for small in (False, True):
        results = DaskRunner(dask_cluster.client).map(late_first, range(50), small_results=small)
        assert [next(results) for _ in range(40)] == list(range(40))
        with pytest.raises(InputError, match="item 40"):
            next(results)


def test_large_functions_are_not_mistaken_for_each_other(dask_cluster):
    runner = DaskRunner(dask_cluster.client)
    both = [runner.map(np.full(50_000, value).item, range(9)) for value in (1, 2)]
    assert list(zip(*both, strict=True)) == [(1, 2)] * 9


def test_a_faulty_cluster_is_named_and_nothing_hangs(tmp_path):
    nowhere = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(DaskUnavailableError, match=nowhere), connect(nowhere, patience_s=0.3):
        pass
    with DaskCluster(workers=0) as own:

        def attempt():
            list(DaskRunner(own.client, patience_s=0.5).map(abs, [1]))

        with pytest.raises(DaskUnavailableError, match="has no workers"):
            attempt()

        copy = shutil.copytree(
            Path(bdca_solver.__file__).parent,
            tmp_path / "bdca_solver",
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        (copy / "newer.py").write_text("VERSION = 2")
        own.add_worker(PYTHONPATH=str(tmp_path))
        (address,) = eventually(own.client.nthreads)
        with pytest.raises(DaskError, match=f"another version of bdca.*{address}"):
            attempt()

        os.kill(own.scheduler.pid, signal.SIGSTOP)
        with pytest.raises(DaskUnavailableError, match="was lost"):
            attempt()
        threading.Timer(0.2, own.scheduler.kill).start()
        with pytest.raises(DaskUnavailableError, match="was lost"):
            list(DaskRunner(own.client).map(abs, [1]))


@pytest.mark.usefixtures("scheduler")
def test_an_array_gives_the_bits_of_its_chunks_with_any_weights():
    points, expected = da.from_array(POINTS, (CHUNKS, 2)), run(cut(POINTS, ENDS, WEIGHTS))
    for weights in (WEIGHTS, da.from_array(WEIGHTS, 5000)):
        found = run(points, weights=weights)
        assert bits(found) == bits(expected)
    assert found.labels.chunks == found.distances.chunks == (CHUNKS,)
    labels, distances = da.compute(found.labels, found.distances)
    computed = {**vars(found), "labels": labels, "distances": distances}
    oracle.assert_consistent(type(found)(**computed), POINTS, WEIGHTS)
    with pytest.raises(InputError, match=r"shape \(24000,\), not \(23999,\)"):
        run(points, weights=da.ones(23_999))


@pytest.mark.usefixtures("scheduler")
def test_the_estimator_on_a_filtered_and_standardized_frame(tmp_path):
    table = pd.DataFrame(POINTS * [1, 10, 100], columns=["a", "b", "c"]).assign(w=WEIGHTS)
    table = table.assign(row=table.index, **dict.fromkeys("defghijk", 0.0))
    dd.from_pandas(table, npartitions=4).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path).query("row >= 7000")
    features = frame[["a", "b", "c"]]
    features = (features - features.mean()) / features.std()
    points, weights = features.compute().to_numpy(), WEIGHTS[7000:]

    model = KMeans(5, effort="fast", random_state=0).fit(features, sample_weight=frame["w"])
    table = oracle.squares(points, model.cluster_centers_)
    assert model.feature_names_in_.tolist() == ["a", "b", "c"]
    assert model.inertia_ == pytest.approx(weights @ table.min(axis=1), rel=1e-12)
    assert model.score(features, sample_weight=weights) == pytest.approx(-model.inertia_)
    labelled = frame.assign(label=model.labels_).compute()
    assert np.array_equal(labelled["label"], table.argmin(axis=1))
    assert np.array_equal(model.predict(features).compute(), table.argmin(axis=1))
    np.testing.assert_allclose(model.transform(features).compute(), np.sqrt(table))
    with pytest.raises(ValueError, match="feature names"):
        model.predict(features[["b", "a", "c"]])

    pickled = pickle.dumps(model)
    assert len(pickled) < 3000
    assert np.array_equal(pickle.loads(pickled).cluster_centers_, model.cluster_centers_)
    assert isinstance(model.labels_, da.Array)


@pytest.mark.usefixtures("scheduler")
def test_bad_values_in_collections_are_named():
    points = POINTS[:100].copy()
    points[[41, 90]] = 0
    model = KMeans(2, metric="cosine").fit(da.from_array(points[:40], 15), sample_weight=2)
    with pytest.raises(InputError, match=r"X\[41\] is all zeros"):
        model.predict(da.from_array(points[:80], 15)).compute()

    table = pd.DataFrame({"a": pd.array(range(100), "Int64"), "name": "x"})
    table.loc[[41, 90], "a"] = pd.NA
    frame = dd.from_pandas(table, npartitions=5)
    with pytest.raises(InputError, match="column 'name'"):
        run(frame)
    with pytest.raises(InputError, match=r"points\[41, 0\] is nan"):
        run(frame["a"])
