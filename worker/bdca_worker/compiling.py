"""Loading the kernels before a worker starts, and compiling them on two CPUs the first time."""

import subprocess
import sys

from numba.core import event

from bdca_solver.cpus import available_cpus
from bdca_solver.warming import warm_up_wide
from bdca_worker.runners import RUNNERS


def warm_up() -> None:
    """Load every kernel, compiling those that are not on disk yet."""
    second_process = _SecondProcess()
    with event.install_listener("numba:compile", second_process):
        for runner in RUNNERS.values():
            runner.warm_up()
    second_process.wait()


class _SecondProcess(event.Listener):  # type: ignore[misc]
    """At the first sign of compiling, has another process put the later kernels into the cache.

    If that process fails, this one compiles them itself.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: object) -> None:
        if self._process is None and available_cpus() > 1:
            command = [sys.executable, "-P", "-m", __name__]
            self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)

    def on_end(self, _: object) -> None:
        pass

    def wait(self) -> None:
        if self._process is not None:
            self._process.wait()


if __name__ == "__main__":
    # These take about half of the time, and come last in `warm_up`.
    warm_up_wide()
    RUNNERS["toy"].warm_up()
