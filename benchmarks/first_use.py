"""How long a new install takes to give its first results, and how long a release does.

python -m benchmarks.first_use [CHECKOUT_OF_RELEASE]

Each package is installed into a scratch folder, and runs on the libraries of this environment.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.harness import ROOT, Deployment

FITS = """
import time
began = time.perf_counter()
import numpy as np
from bdca import KMeans
for shape, dtype in ((300, 2), np.float64), ((3000, 128), np.float32):
    KMeans(8, random_state=0).fit(np.random.default_rng(0).random(shape, dtype))
    print(time.perf_counter() - began)
    began = time.perf_counter()
"""
HEADER = ["`pip install`", "import and small fit", "then a wide fit", "`bdca serve`, to a result"]


def measure(checkout, scratch, **variables):
    """Seconds for each column of `HEADER`."""
    installed, began = scratch / "installed", time.perf_counter()
    command = [sys.executable, "-m", "pip", "install", "-qq", "--no-deps", "--target", installed]
    subprocess.run([*command, checkout], env=os.environ | variables, check=True)
    seconds = [time.perf_counter() - began]

    variables = {"PYTHONPATH": str(installed), "NUMBA_CACHE_DIR": str(scratch / "cache")}
    fits = subprocess.check_output([sys.executable, "-P", "-c", FITS], env=os.environ | variables)
    seconds += map(float, fits.split())

    shutil.rmtree(scratch / "cache", ignore_errors=True)
    with Deployment() as deployment:
        usual = deployment.environment
        deployment.environment = lambda: usual() | variables
        began = time.perf_counter()
        http = deployment.serve().http
        request = {"points": [[0, 0], [0, 1], [5, 5], [5, 6], [9, 0]], "k": 2}
        job = http.post("/v1/jobs/clustering?wait=60", json=request).json()
        assert job["status"] == "succeeded", job
        return [*seconds, time.perf_counter() - began]


def main():
    ways = {
        "compiled while it is installed": (ROOT, {}),
        "with `HATCH_BUILD_NO_HOOKS=true`": (ROOT, {"HATCH_BUILD_NO_HOOKS": "true"}),
    }
    if len(sys.argv) > 1:
        ways["the release"] = Path(sys.argv[1]).resolve(), {}
    print(f"| Seconds | {' | '.join(HEADER)} |\n{'|---' * (1 + len(HEADER))}|")
    for name, (checkout, variables) in ways.items():
        with tempfile.TemporaryDirectory() as scratch:
            seconds = measure(checkout, Path(scratch), **variables)
        print(f"| {name} | {' | '.join(f'{each:.1f}' for each in seconds)} |", flush=True)


if __name__ == "__main__":
    main()
