"""The command as a real process: its pipes, its terminal, its signals and its imports."""

import json
import os
import pty
import re
import select
import subprocess
import sys
import termios
from contextlib import closing, suppress

import pytest

from tests.endless import ENDLESS
from tests.harness import BDCA, ROOT, environment, eventually

ENDLESS_FLAGS = [
    f"-k={ENDLESS['k']}",
    f"--algorithm={ENDLESS['algorithm']}",
    f"--time-limit={ENDLESS['time_limit_s']}",
    *(f"--param={name}={value}" for name, value in ENDLESS["params"].items()),
]
# Makes the terminal on standard input the controlling one, so that a typed Ctrl-C is a signal.
ON_TERMINAL = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"


class Terminal:
    def __init__(self, command, columns):
        self._master, slave = pty.openpty()
        termios.tcsetwinsize(slave, (24, columns))
        self.process = subprocess.Popen(
            [sys.executable, "-c", ON_TERMINAL, *command],
            stdin=slave,
            cwd=ROOT,
            env=environment() | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"},
        )
        os.close(slave)
        self._shown = b""

    def text(self):
        with suppress(OSError):  # the process has closed its end
            while select.select([self._master], [], [], 0)[0]:
                self._shown += (chunk := os.read(self._master, 65536))
                if not chunk:
                    break
        return self._shown.decode(errors="replace")

    def expect(self, pattern):
        return eventually(lambda: re.search(pattern, self.text()))

    def type(self, keys):
        os.write(self._master, keys)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._master)


@pytest.fixture
def solving(service):
    """`bdca cluster` on a narrow terminal, once its bar shows an objective."""
    command = [*BDCA, "cluster", "examples/blobs.csv", f"--url={service.url}", *ENDLESS_FLAGS]
    with closing(Terminal(command, columns=54)) as terminal:
        terminal.expect(r"running [█░]{24} .* objective \d")
        yield terminal


def test_ctrl_c_cancels_and_prints_the_best_so_far(solving, http):
    solving.expect(r"(?s)objective.*objective")
    assert max(map(len, solving.text().split("\r\x1b[K"))) < 54, "a wrapped line cannot be redrawn"

    solving.type(b"\x03")
    job = solving.expect(r"job (\w+): cancelled")[1]
    assert solving.process.wait(60) == 130
    assert re.search(r"best so far\s+cluster +size +x +y\s+0 +\d+", solving.text())
    assert http.get(f"/v1/jobs/{job}").json()["status"] == "cancelled"


def test_ctrl_c_on_a_comparison_that_has_nothing_to_plot_yet(service, http, tmp_path):
    flags = [flag.replace("--algorithm=", "--algorithms=") for flag in ENDLESS_FLAGS]
    command = [*BDCA, "compare", "examples/blobs.csv", f"--url={service.url}", *flags, "--starts=1"]
    with closing(Terminal([*command, f"--plot={tmp_path}/runs.png"], columns=80)) as terminal:
        terminal.expect("running")
        terminal.type(b"\x03")
        terminal.expect(r"(?s)not saved.*3 +0 +dca +[\d.]+ +cancelled")
        assert terminal.process.wait(60) == 130


def test_a_job_that_someone_else_cancels_is_a_failure(solving, http):
    (job,) = http.get("/v1/jobs?status=running&limit=1").json()["jobs"]
    http.post(job["links"]["cancel"])
    solving.expect("best so far")
    assert solving.process.wait(60) == 1


def test_ctrl_c_while_no_worker_is_there(deployment):
    deployment.store()
    api = deployment.api()
    with closing(
        Terminal([*BDCA, "toy", "--start=0,1", f"--url={api.url}"], columns=80)
    ) as terminal:
        terminal.expect(r"(?s)not ready.*queued")
        terminal.type(b"\x03")
        terminal.expect("cancelled before it had a result")
        assert terminal.process.wait(60) == 130


def test_standard_input(service):
    command = [*BDCA, "cluster", "-", "-k2", "--json", f"--url={service.url}"]
    run = subprocess.run(command, input=b"0\n1\n10\n11\n", capture_output=True, check=True)
    assert (json.loads(run.stdout)["centroids"], run.stderr) == ([[0.5], [10.5]], b"")


def test_closed_standard_streams_give_no_traceback(service):
    command = [*BDCA, "cluster", "-", "-k2", f"--url={service.url}"]
    run = subprocess.run(["sh", "-c", '"$@" <&- >&-', "sh", *command], capture_output=True)
    assert (run.returncode, run.stderr) == (2, b"bdca: The file is empty.\n")


def test_a_name_that_the_output_cannot_spell(service):
    command = [*BDCA, "cluster", "-", "-k1", f"--url={service.url}"]
    plain = environment() | {"PYTHONIOENCODING": "ascii"}
    output = subprocess.check_output(command, input="größe\n3\n5\n".encode(), env=plain)
    assert output.split()[:6] == [b"cluster", b"size", b"gr??e", b"0", b"2", b"4"]


def test_a_closed_pipe_ends_it_quietly(service):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*BDCA, "jobs", f"--url={service.url}"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bdca", "cluster", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", run.stderr))
    assert "--labels" in run.stdout
    assert "argparse" in imported
    assert not imported & {"httpx", "numpy", "pydantic", "redis"}
