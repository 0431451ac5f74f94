"""How a worker's processes share its CPUs."""

import mmap

from bdca_jobs.settings import Settings
from bdca_solver.cpus import available_cpus


def slot_count(settings: Settings) -> int:
    """How many parts a worker runs at once."""
    return settings.concurrency or max(1, available_cpus() // (settings.threads or 1))


class Cores:
    """Made before the worker forks, so that all its processes see the same memory."""

    def __init__(self, settings: Settings) -> None:
        self._fixed_threads = settings.threads
        self._cpus = available_cpus()
        # One byte for each slot, which only that slot's process writes: no lock to die holding.
        self._busy = mmap.mmap(-1, slot_count(settings))

    def mark(self, slot: int, *, busy: bool) -> None:
        self._busy[slot] = busy

    def is_busy(self, slot: int) -> bool:
        return bool(self._busy[slot])

    def threads(self) -> int:
        """An equal share for each running part: all the CPUs for a lone one."""
        return self._fixed_threads or max(1, self._cpus // max(1, sum(self._busy[:])))
