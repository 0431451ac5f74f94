"""How many CPUs this process may really use."""

import os
from pathlib import Path


def available_cpus(root: Path = Path("/")) -> int:
    """The smallest of the affinity mask and every cgroup quota above this process."""
    if hasattr(os, "sched_getaffinity"):
        visible = len(os.sched_getaffinity(0))
    else:
        visible = os.cpu_count() or 1
    # A quota is rounded down, because to exceed it gets the whole cgroup throttled.
    return max(1, int(min([visible, *_quotas(root)])))


def cgroup_folders(root: Path) -> list[Path]:
    """Those of this process's group, in version 2, and of every group above it."""
    own = [line[3:] for line in _words(root / "proc/self/cgroup") if line.startswith("0::")]
    group = Path(own[0].lstrip("/") if own else "")
    return [root / "sys/fs/cgroup" / folder for folder in (group, *group.parents)]


def _quotas(root: Path) -> list[float]:
    mount = root / "sys/fs/cgroup"
    version_1 = _words(mount / "cpu/cpu.cfs_quota_us") + _words(mount / "cpu/cpu.cfs_period_us")
    version_2 = [_words(folder / "cpu.max") for folder in cgroup_folders(root)]
    return [
        int(limit[0]) / int(limit[1])
        for limit in (version_1, *version_2)
        if len(limit) == 2 and limit[0].isdigit()  # "max" and "-1" mean no quota
    ]


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []
