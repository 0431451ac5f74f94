"""The manual's commands for a backup and for a restore, run as they are written."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from tests.api.calls import UPLOAD, npy
from tests.harness import ROOT

BACK_UP, RESTORE = re.findall(r"(?s)```shell\n(.*?)```", (ROOT / "docs/storage.md").read_text())


@pytest.mark.skipif(not shutil.which("redis-cli"), reason="redis-cli is not installed")
def test_a_backup_of_a_running_service_restores_its_data_and_results(service, deployment):
    points = np.random.default_rng(0).normal(size=(30_000, 2))
    job = service.http.post(f"{UPLOAD}?k=2&effort=fast&wait=60", content=npy(points)).json()
    paths = [f"/v1/jobs/{job['id']}{end}" for end in ("", "/labels?format=npy", "/profile")]
    answers = [service.http.get(path).raise_for_status().content for path in paths]

    folder = deployment.folder
    (folder / ".bdca").symlink_to(service.data_dir)
    (folder / "restored").symlink_to(folder)
    service.redis.config_set("repl-diskless-sync-delay", 0)
    subprocess.run(["bash", "-c", BACK_UP], cwd=folder, timeout=120)
    service.http.delete(paths[0])
    subprocess.run(["bash", "-ec", RESTORE], cwd=folder, check=True)

    deployment.store()
    http = deployment.api(blob_url=deployment.blob_url).http
    assert [http.get(path).content for path in paths] == answers
