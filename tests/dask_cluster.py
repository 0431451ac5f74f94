"""A real Dask scheduler and real worker processes, on loopback and without a dashboard."""

import os
import sys
import tempfile
from contextlib import ExitStack

from tests.harness import ROOT, Process, eventually, free_port

_DASK = [sys.executable, "-m", "dask"]
_PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskCluster(ExitStack):
    """Has an `address`, a `client`, and the `Process` of its `scheduler` and of its `workers`."""

    def __init__(self, workers=2):
        super().__init__()
        self._count = workers

    def __enter__(self):
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self._folder = self.enter_context(tempfile.TemporaryDirectory())
        self.scheduler = self._start(["scheduler", "--port", str(port)])
        self.workers = [self.add_worker() for _ in range(self._count)]
        self.client = None
        self.callback(lambda: self.client and self.client.close(timeout=1))
        try:
            self.restore()
        except BaseException:
            self.close()
            raise
        return self

    def add_worker(self, **environment):
        """One of one thread. It outlives its scheduler only until it notices."""
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self._folder]
        return self._start(["worker", self.address, *options], **environment)

    def restore(self):
        """Start again whatever has ended, and wait until all workers have joined."""
        from distributed import Client

        if self.scheduler.popen.poll() is not None:
            for process in [*self.workers, self.scheduler]:
                process.kill()
            self.client.close(timeout=1)
            self.client = None
        for process in [self.scheduler, *self.workers]:
            if process.popen.poll() is not None:
                process.start()
        self.client = self.client or Client(self.address, timeout=120, set_as_default=False)
        pids = {worker.pid for worker in self.workers}
        eventually(lambda: set(self.client.run(os.getpid, on_error="ignore").values()) == pids, 120)

    def held(self):
        """How many results the workers hold."""
        return sum(self.client.run(lambda dask_worker: len(dask_worker.data)).values())

    def _start(self, arguments, **environment):
        # The root lets workers unpickle the functions of tests/ and benchmarks/.
        paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT)]))
        env = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"} | environment
        process = Process([*_DASK, *arguments, *_PRIVATE], env, forks=not environment)
        self.callback(process.close)
        return process
