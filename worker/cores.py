"""How a worker's processes share its CPUs."""

import mmap

from jobs.cpus import available_cpus
from jobs.settings import Settings


class Cores:
    """Made before the worker forks, so that all its processes see the same memory."""

    def __init__(self, settings: Settings) -> None:
        self._fixed_threads = settings.threads
        self._cpus = available_cpus()
        # One byte for each slot, which only that slot's process writes: no lock to die holding.
        self._busy = mmap.mmap(-1, settings.slots)

    def mark(self, slot: int, *, busy: bool) -> None:
        self._busy[slot] = busy

    def threads(self) -> int:
        """An equal share for each running part: all the CPUs for a lone one."""
        return self._fixed_threads or max(1, self._cpus // max(1, sum(self._busy[:])))
