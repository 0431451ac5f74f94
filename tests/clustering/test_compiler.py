"""Compiling says so once, and needs no folder that can be written."""

import os
import subprocess
import sys

import pytest

from tests.harness import ROOT

PROGRAM = """
from bdca_solver.compiler import kernel

@kernel
def double(x):
    return 2 * x

print(double(2), double(0.25))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    # Not even root can make a folder where a file stands.
    blocked = tmp_path / "__pycache__"
    blocked.touch()

    def run(cache_folder=blocked):
        folders = {"NUMBA_CACHE_DIR": cache_folder, "XDG_CACHE_HOME": blocked, "PYTHONPATH": ROOT}
        command = [sys.executable, tmp_path / "program.py"]
        done = subprocess.run(command, env=os.environ | folders, capture_output=True, text=True)
        assert done.stdout == "4 0.5\n", done.stderr
        return done.stderr

    return run


def test_only_the_first_process_compiles_and_says_so_once(run, tmp_path):
    assert run(tmp_path / "cache").count("is compiling") == 1
    assert run(tmp_path / "cache") == ""


def test_without_a_writable_folder_it_warns_and_works(run):
    assert run().count("Set NUMBA_CACHE_DIR") == 1
