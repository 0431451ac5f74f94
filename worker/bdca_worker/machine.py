"""How a worker's slots share its CPUs and its memory."""

import mmap
import os
import re
from contextlib import suppress
from pathlib import Path

from bdca_jobs.settings import Settings
from bdca_solver.cpus import available_cpus, cgroup_folders


def slot_count(settings: Settings) -> int:
    """How many parts a worker runs at once, apart from guests."""
    return settings.concurrency or max(1, available_cpus() // (settings.threads or 1))


class Machine:
    """Made before the worker forks, so that all its processes see the same counts."""

    def __init__(self, settings: Settings) -> None:
        self._fixed_threads = settings.threads
        self._cpus = available_cpus()
        # One byte for each slot, which only that slot's process writes: no lock to die holding.
        self._parts = mmap.mmap(-1, slot_count(settings))

    def count_parts(self, slot: int, parts: int) -> None:
        self._parts[slot] = min(parts, 255)

    def threads(self) -> int:
        """An equal share for each running part: all the CPUs for a lone one."""
        return self._fixed_threads or max(1, self._cpus // max(1, sum(self._parts[:])))

    def spare_bytes(self) -> int:
        """One slot's share of half the free memory. The other half is for parts that still grow."""
        return free_bytes() // (2 * len(self._parts))


def free_bytes(root: Path = Path("/")) -> int:
    """What the machine, and every cgroup above this process, could still give."""
    # Where there is no /proc, as on macOS, a quarter of the memory is taken to be free.
    free = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 4]
    with suppress(OSError):
        free = [1024 * _figure(root / "proc/meminfo", "MemAvailable:")]
    groups = [(folder, "memory.max", "anon") for folder in cgroup_folders(root)]
    groups.append((root / "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"))
    for folder, limit, used in groups:
        with suppress(OSError, ValueError):  # A group without a limit says "max".
            free.append(int((folder / limit).read_text()) - _figure(folder / "memory.stat", used))
    return max(0, min(free))


def _figure(path: Path, name: str) -> int:
    found = re.search(rf"^{name}\s+(\d+)", path.read_text(), re.MULTILINE)
    return int(found[1]) if found else 0
