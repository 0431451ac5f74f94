"""Gets a worker its kernels, without making the first job wait for those that it does not need."""

import os
import subprocess
import sys
import threading

from numba.core import event

from bdca_solver.cpus import available_cpus
from bdca_solver.warming import warm_up, warm_up_small_tables

_LOWEST_PRIORITY = 19


def load_kernels() -> None:
    """Load the kernels for the slots to inherit. Of those not on disk, compile only the commonest.

    Another process then compiles the others, if there is a CPU to spare. A slot that needs one
    loads it from disk, or compiles it if it is not there yet.
    """
    warm_up_small_tables()
    try:
        with event.install_listener("numba:compile", _RefusingToCompile()):
            warm_up()
    except _NotOnDiskError:
        if available_cpus() > 1:
            command = [sys.executable, "-P", "-m", __name__]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
            threading.Thread(target=process.wait, daemon=True).start()


class _NotOnDiskError(Exception):
    pass


class _RefusingToCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _NotOnDiskError

    def on_end(self, _: object) -> None:
        pass


def _end_with_worker() -> None:
    """The worker holds the other end of the standard input, and writes nothing to it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    os.nice(_LOWEST_PRIORITY)
    threading.Thread(target=_end_with_worker, daemon=True).start()
    warm_up()
