"""Saving a clustering's table and model, labelling by the model, and fitting the terminal."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.harness import ROOT, free_port

CUSTOMERS = ROOT / "examples" / "customers.csv"
CLUSTER = ("cluster", CUSTOMERS, "-k", 4, "--transform", "auto")


@pytest.fixture
def first(bdca):
    run = bdca(*CLUSTER, "--json", "--out", "segmented.csv", "--model", "segments.json")
    Path("first.json").write_text(run.out)
    return json.loads(run.out)


def test_a_file_a_kept_model_and_a_job_give_the_same_table(bdca, first):
    # The list of models shortens a long name to fit the terminal.
    name, no_service = "three ways", f"--url=127.0.0.1:{free_port()}"
    model = json.loads(bdca("models", "--add", "segments.json", "--name", name, "--json").out)
    assert name in bdca("models").out
    saved = pd.read_csv("segmented.csv")
    for source in (["segments.json", no_service], [name], [model["id"]], [first["job_id"]]):
        assert bdca("predict", source[0], CUSTOMERS, *source[1:], "--out", "out.csv").code == 0
        pd.testing.assert_frame_equal(pd.read_csv("out.csv"), saved)

    assert bdca("models", name, "--out", "again.json", "--delete").code == 0
    assert json.loads(Path("again.json").read_text()) == json.loads(
        Path("segments.json").read_text()
    )
    assert bdca("predict", name, CUSTOMERS).code == bdca("models", name).code == 2


def test_predict_prints_the_table_and_its_warnings_once(bdca, first):
    Path("new.csv").write_text("age,orders,spend,refunds,discount_percent\n30,-1,900,-90,9\n")
    for source in ("segments.json", first["job_id"]):
        run = bdca("predict", source, "new.csv", "--missing", "drop", "--missing-values", "-1,?")
        assert (run.out[-3:], run.err.count("warning")) == (",,\n", 1), run.err


def test_files_are_saved_from_an_earlier_job(bdca, first):
    run = bdca("jobs", first["job_id"], "--out", "t.parquet", "--model", "m.json", "--profile")
    assert pd.read_parquet("t.parquet").cluster.equals(
        pd.read_csv("segmented.csv").cluster.astype("int32")
    )
    assert Path("m.json").read_text() == Path("segments.json").read_text()
    assert re.search(r"high orders: [\d.]+, against [\d.]+ overall; medians \d\d and \d", run.out)


def test_the_ending_of_a_name_decides_the_format(bdca):
    Path("shops.csv").write_text("key,x\n=A1,0\n1578539771.1714147643,1\nc,9\n")
    run = bdca("cluster", "shops.csv", "-k2", "--id-column=key", "--json", "--labels=labels.txt")
    assert "labels.txt: A spreadsheet would run 1 cell" in run.err
    job, keys = json.loads(run.out)["job_id"], ["=A1", "1578539771.1714147643", "c"]
    for ending in ("parquet", "XLSX", "json", "npy"):
        assert bdca("jobs", job, "--labels", f"labels.{ending}").code == 0
    assert bdca("predict", job, "shops.csv", "--out", "table.xlsx").code == 0
    for frame in (
        pd.read_parquet("labels.parquet"),
        pd.read_excel("labels.XLSX", engine="calamine"),
    ):
        assert (frame.key.tolist(), frame.label.tolist()) == (keys, [0, 0, 1])
    assert pd.read_excel("table.xlsx", engine="calamine").cluster.tolist() == [0, 0, 1]
    assert json.loads(Path("labels.json").read_text())["labels"] == [0, 0, 1]
    assert np.load("labels.npy")["label"].tolist() == [0, 0, 1]


def test_categories_are_shown_as_shares_without_rounding_noise(bdca):
    out = bdca(*CLUSTER, "--columns", "plan,region", "--profile").out
    assert re.search(r"plan is \w+: 100%, against", out)
    assert "e-1" not in out


@pytest.mark.parametrize("start", ["first.json", "segments.json"])
def test_a_warm_start_finds_its_columns_by_name(bdca, first, start):
    pd.read_csv(CUSTOMERS).iloc[:, ::-1].to_csv("turned.csv", index=False)
    run = bdca("cluster", "turned.csv", "--init", start, "--transform=auto", "--out=2.csv")
    assert run.code == 0, run.err
    assert pd.read_csv("2.csv").cluster.equals(pd.read_csv("segmented.csv").cluster)


def test_a_narrow_terminal_gets_every_number_whole(bdca, first, monkeypatch):
    def numbers():
        out = bdca("jobs", first["job_id"], "--profile").out
        return out, set(re.findall(r"[\d.]+", out[out.index("cluster  size") :]))

    _, everything = numbers()
    monkeypatch.setenv("COLUMNS", "40")
    out, shown = numbers()
    assert shown == everything
    assert max(map(len, (out + bdca("jobs").out).splitlines())) <= 40


def test_sparse_rows_are_reported_by_their_heaviest_columns(bdca):
    Path("words.svm.gz").write_bytes(gzip.compress(b"7 1:2 9:1\n7 1:6 9:3\n8 500:2.5\n"))
    outputs = ("--out", "out.csv", "--model", "model.json", "--profile")
    run = bdca("cluster", "words.svm.gz", "-k", 2, "--metric", "cosine", *outputs)
    assert re.search(r" 2  features\[0\], features\[8\]\n", run.out), run
    table = pd.read_csv("out.csv")
    assert list(table) == ["label", "cluster", "distance"]
    Path("new.svm").write_text("0 500:1 900:1\n")
    new = bdca("predict", "model.json", "new.svm", "--json")
    assert json.loads(new.out)["labels"] == [table.cluster[2]]
    assert "above 500 were ignored" in new.err


def test_clusters_are_named_and_shown_by_their_rows(bdca, first):
    added = bdca("models", "--add", "segments.json", "--cluster-names", "a,b,c,d", "--json")
    model = json.loads(added.out)["id"]
    assert "clusters: a, b, c, d" in bdca("models", model, "--name", "lettered").out
    assert set(json.loads(bdca("predict", "lettered", CUSTOMERS, "--json").out)["names"]) == {
        *"abcd"
    }
    saved = pd.read_csv("segmented.csv")
    farthest = saved.customer_id[saved.distance[saved.cluster == 0].idxmax()]
    assert str(farthest) in bdca("jobs", first["job_id"], "--farthest", 0, "--limit", 1).out
