"""Compiling says so once, needs no folder that can be written, and never serves stale code."""

import os
import shutil
import subprocess
import sys
from collections import namedtuple

import numba
import pytest

from bdca_solver.clustering.narrow.steps import TileSteps
from tests.harness import ROOT

PROGRAM = """
import time
from bdca_solver.compiler import kernel
from bdca_solver.monitor import Monitor

@kernel
def double(x):
    return 2 * x

monitor, began = Monitor(), time.perf_counter()
print(double(2), double(0.25))
assert monitor.seconds < (time.perf_counter() - began) / 2, "compiling uses up the time limit"
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    # Not even root can make a folder where a file stands.
    blocked = tmp_path / "__pycache__"
    blocked.touch()

    def run(cache_folder=blocked):
        folders = {"NUMBA_CACHE_DIR": cache_folder, "XDG_CACHE_HOME": blocked}
        command = [sys.executable, tmp_path / "program.py"]
        done = subprocess.run(command, env=os.environ | folders, capture_output=True, text=True)
        assert (done.stdout, done.returncode) == ("4 0.5\n", 0), done.stderr
        return done.stderr

    return run


def test_only_the_first_process_compiles_and_says_so_once(run, tmp_path):
    assert run(tmp_path / "cache").count("is compiling") == 1
    assert run(tmp_path / "cache") == ""


def test_without_a_writable_folder_it_warns_and_works(run):
    assert run().count("Set NUMBA_CACHE_DIR") == 1


def test_a_constant_that_changes_anywhere_in_the_solver_reaches_the_kernels(tmp_path):
    package = tmp_path / "bdca_solver"
    ignored = shutil.ignore_patterns("__pycache__", "precompiled")
    shutil.copytree(ROOT / "solver/bdca_solver", package, ignore=ignored)
    (package / "toy/wait.py").write_text(
        "from bdca_solver.compiler import kernel\n"
        "from bdca_solver.dc.constants import PATIENCE\n"
        "print(kernel(lambda: PATIENCE)())\n"
    )
    for patience in ("1", "20"):
        (package / "dc/constants.py").write_text(f"PATIENCE = {patience}")
        command = [sys.executable, "-m", "bdca_solver.toy.wait"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == patience


def test_a_file_that_is_torn_or_of_another_version_is_replaced(run, tmp_path):
    run(tmp_path / "cache")
    torn, foreign = (tmp_path / "cache").rglob("*.nbc")
    torn.write_bytes(torn.read_bytes()[:500])
    foreign.write_bytes(bytes(32) + b"cgone.module\nState\n.")
    assert "is compiling" in run(tmp_path / "cache")
    assert run(tmp_path / "cache") == ""


def test_our_kernels_methods_hide_no_field_of_a_users_named_tuple():
    assert hasattr(TileSteps, "place")
    shop = namedtuple("Shop", "place sales")(1, 2.5)
    assert numba.njit(lambda shop: shop.place + shop.sales)(shop) == 3.5
