"""A worker whose package was built with only some of its kernels."""

import os
import shutil
from pathlib import Path

from bdca_solver.cpus import available_cpus
from bdca_solver.warming import warm_up
from tests.harness import ROOT, eventually


def test_it_uses_those_that_it_has_and_compiles_the_others_outside_a_jobs_time(deployment):
    warm_up()
    package, cache = deployment.folder / "path/bdca_solver", deployment.folder / "cache"
    ignored = shutil.ignore_patterns("__pycache__", "precompiled")
    shutil.copytree(ROOT / "solver/bdca_solver", package, ignore=ignored)
    (package / "precompiled").mkdir()
    for folder in (ROOT / "solver", Path(os.environ.get("NUMBA_CACHE_DIR", ROOT / "solver"))):
        for file in sorted(folder.rglob("bdca_solver.clustering.*.nbc"), key=os.path.getmtime):
            shutil.copy(file, package / "precompiled")

    usual = deployment.environment()
    paths = os.pathsep.join([str(package.parent), usual.get("PYTHONPATH", "")])
    deployment.environment = lambda: usual | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(cache)}
    http = deployment.serve().http
    job = http.post("/v1/jobs/toy?wait=60", json={"start": [0, 1], "time_limit_s": 0.3}).json()
    assert job["result"]["d_stationary"], job
    if available_cpus() > 1:
        eventually(lambda: list(cache.rglob("*.toy.batch.*.nbc")), timeout_s=200)
    assert list(cache.rglob("*.toy.problem.*.nbc"))
    assert not list(cache.rglob("*.clustering.*"))
