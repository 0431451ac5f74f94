"""`make paper`'s experiments at a small size, and its recipe for the data set."""

import shutil
import subprocess
import sys

import numpy as np

from bdca_client import Client
from benchmarks.paper import example, towns
from benchmarks.report import Report
from tests.harness import ROOT


def test_the_recipe_builds_the_papers_data_set(data_dir):
    newer, older = (data_dir / f"raw/municipios_{name}.csv" for name in ("latin1", "utf8"))
    command = [sys.executable, "-m", "benchmarks.paper.build_towns", newer, "--populations", older]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    np.testing.assert_array_equal(
        np.loadtxt(output.splitlines(), delimiter=",", skiprows=1),
        np.loadtxt(data_dir / "points/spain4001.csv", delimiter=","),
    )


def test_the_claims_hold_and_fill_the_page(service, data_dir, tmp_path, monkeypatch):
    monkeypatch.setattr(example, "STARTS", 2000)
    report = Report(tmp_path / "images/paper")
    with Client(service.url) as client:
        example.run(client, report)
        towns.run(client, client.upload(data_dir / "points/spain4001.csv"), 2, report)
    report.close(seconds=1234)
    assert report.all_claims_hold

    shutil.copy(ROOT / "docs/paper.md", tmp_path)
    report.write_into(tmp_path / "paper.md")
    text = (tmp_path / "paper.md").read_text(encoding="utf-8")
    assert "| BDCA+ | 2,000 | 0 | 0 | 0 |" in text
    assert "took 1234 s" in text
    plots = [plot.name for plot in (tmp_path / "images/paper").iterdir()]
    assert len(plots) == text.count("images/paper/")
    assert all(f"images/paper/{name}" in text for name in plots)


def test_a_claim_that_does_not_hold_fails_the_run(tmp_path):
    report = Report(tmp_path)
    report.claim("about time", "slower", holds=False, required=False)
    assert report.all_claims_hold
    report.claim("about objectives", "higher", holds=False)
    assert not report.all_claims_hold
