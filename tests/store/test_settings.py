import os
import re

import pytest
from pydantic import ValidationError

from bdca_jobs.settings import Settings
from bdca_solver.cpus import available_cpus
from bdca_worker.machine import free_bytes, slot_count
from tests.harness import ROOT


def machine(root, cgroup_files):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in cgroup_files.items()}
    tree |= {"proc/self/cgroup": "0::/pod/app", "proc/meminfo": "MemFree: 1 kB\nMemAvailable: 8 kB"}
    for name, text in tree.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")
    return root


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 2),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu.max": "6400000 100000"}, 8),
        ({"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_cpus_follow_affinity_and_quota(tmp_path, monkeypatch, files, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert available_cpus(machine(tmp_path, files)) == cpus


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({"pod/app/memory.max": "max"}, 8192),
        ({"pod/memory.max": "5000", "pod/memory.stat": "anon_thp 7\nanon 1000\nfile 3000"}, 4000),
        ({"memory/memory.limit_in_bytes": "5000", "memory/memory.stat": "total_rss 6000"}, 0),
    ],
)
def test_free_memory_is_the_least_that_the_machine_and_any_cgroup_have(tmp_path, files, free):
    assert free_bytes(machine(tmp_path, files)) == free


def test_slots_times_threads_fit_the_cpus():
    assert slot_count(Settings()) == available_cpus()
    assert slot_count(Settings(threads=available_cpus())) == 1


def test_secrets_are_read_but_never_shown(monkeypatch):
    monkeypatch.setenv("BDCA_API_KEYS", "hunter2, 1234 ,")
    monkeypatch.setenv("BDCA_REDIS_URL", "redis://:swordfish@localhost")
    settings = Settings()
    assert [key.get_secret_value() for key in settings.api_keys] == ["hunter2", "1234"]
    assert "hunter2" not in repr(settings)
    assert "swordfish" not in repr(settings)


def test_a_list_of_no_keys_does_not_open_the_service(monkeypatch):
    monkeypatch.setenv("BDCA_API_KEYS", " , ")
    with pytest.raises(ValidationError, match="names nothing"):
        Settings()


def test_every_setting_is_documented():
    page = (ROOT / "docs/operations.md").read_text()
    documented = set(re.findall(r"^\| `BDCA_(\w+)`", page, re.MULTILINE))
    assert documented == {name.upper() for name in Settings.model_fields}
