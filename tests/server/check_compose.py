"""`make check-compose`: the compose file on a real engine, seen from outside.

`test_compose.py` runs the same `exercise` on plain processes, so only `Compose` needs the engine.
This uses the standard library alone, so that it runs where the service cannot be installed.
"""

import json
import os
import random
import secrets
import subprocess
import sys
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from tests.endless import ENDLESS

SETTINGS = {"BDCA_LEASE_S": "3"}
_PATIENCE_S = 120


class Compose:
    """A project of its own, with none of the user's settings, so that it touches no real data."""

    address, workers = "127.0.0.1:8000", 3

    def __init__(self):
        file = Path(__file__).parents[2] / "docker-compose.yml"
        project = f"bdca-check-{secrets.token_hex(4)}"
        self._command = ["docker", "compose", "-p", project, "-f", file, "--env-file", os.devnull]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("BDCA_", "AWS_"))}
        self._env = inherited | SETTINGS

    def run(self, *words, check=True, **options):
        return subprocess.run([*self._command, *words], env=self._env, check=check, **options)

    def up(self):
        self.run("up", "--detach", "--wait", "--scale", f"worker={self.workers}")

    def kill_a_worker_and_redis(self):
        worker, redis = (
            self.run("ps", "--quiet", name, stdout=subprocess.PIPE, text=True).stdout.split()[0]
            for name in ("worker", "redis")
        )
        subprocess.run(["docker", "kill", worker, redis], check=True)
        # A restart policy does not apply to a container that was killed by hand.
        subprocess.run(["docker", "start", redis, worker], check=True)

    def down(self):
        self.run("down")


def exercise(stack):
    def call(method, path, body=None):
        """The answer's JSON. Like a real caller, this repeats a request that gets a 503 or none."""
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        headers = {"Idempotency-Key": secrets.token_hex()}
        deadline, last = time.monotonic() + _PATIENCE_S, "no answer"
        while time.monotonic() < deadline:
            connection = HTTPConnection(stack.address, timeout=90)
            with suppress(OSError, HTTPException), closing(connection):
                connection.request(method, path, content, headers)
                answer = connection.getresponse()
                last = answer.read()
                if answer.status < 300:
                    return json.loads(last)
                if answer.status != 503:
                    break
            time.sleep(0.1)
        raise AssertionError(f"{method} {path}: {last}")

    def until(condition, jobs):
        deadline = time.monotonic() + _PATIENCE_S
        while not condition(now := [call("GET", f"/v1/jobs/{job['id']}") for job in jobs]):
            assert time.monotonic() < deadline, f"the jobs stay as they are: {now}"
            time.sleep(0.1)
        return now

    def ended(jobs, status):
        jobs = until(lambda jobs: all(job["finished_at"] for job in jobs), jobs)
        assert all(job["status"] == status for job in jobs), jobs
        return jobs

    def are_running(jobs):
        return all(job["status"] == "running" and job["progress"]["iteration"] for job in jobs)

    print(f"Starting Redis, the API and {stack.workers} workers", flush=True)
    stack.up()
    call("GET", "/health/ready")

    print("Clustering a file that is large enough to be a blob", flush=True)
    rng = random.Random(0)
    rows = (f"{rng.gauss(10 * (row % 3), 1):.4f},{rng.random():.4f}\n" for row in range(100_000))
    data = {"dataset_id": call("POST", "/v1/datasets", ("x,y\n" + "".join(rows)).encode())["id"]}
    request = data | {"k": 3, "effort": "fast"}
    (calm,) = ended([call("POST", "/v1/jobs/clustering", request)], "succeeded")
    assert [round(x) for x, _ in calm["result"]["centroids"]] == [0, 10, 20], calm
    labels = call("GET", f"/v1/jobs/{calm['id']}/labels")["labels"]
    model = call("POST", "/v1/models", {"job_id": calm["id"]})

    print("Killing a worker and Redis while every worker runs a job", flush=True)
    # These run until they are cancelled, so the kill is in mid-job on a machine of any speed.
    busy = [call("POST", "/v1/jobs/clustering", data | ENDLESS) for _ in range(stack.workers)]
    until(are_running, busy)
    behind = call("POST", "/v1/jobs/clustering", request)
    stack.kill_a_worker_and_redis()
    until(lambda jobs: are_running(jobs) and any(job["attempts"] > 1 for job in jobs), busy)
    for job in busy:
        call("POST", f"/v1/jobs/{job['id']}/cancel")
    ended(busy, "cancelled")
    (behind,) = ended([behind], "succeeded")
    assert behind["result"]["centroids"] == calm["result"]["centroids"], behind

    print("Taking it all down and up, and looking for the job and the model", flush=True)
    stack.down()
    stack.up()
    call("GET", "/health/ready")
    assert call("GET", f"/v1/jobs/{behind['id']}") == behind
    assert call("GET", f"/v1/jobs/{behind['id']}/labels")["labels"] == labels
    assert call("POST", f"/v1/models/{model['id']}/predict", data)["labels"] == labels


def _works(*command):
    with suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run(command, capture_output=True, timeout=60).returncode == 0
    return False


def main():
    if not _works("docker", "info"):
        sys.exit("There is no container engine here: `docker info` fails. Nothing was checked.")
    if not _works("docker", "compose", "version"):
        sys.exit("Docker's compose plugin is not installed. Nothing was checked.")
    stack = Compose()
    try:
        stack.run("build")
        exercise(stack)
    except Exception:
        stack.run("logs", "--tail", "50", check=False)
        raise
    finally:
        stack.run("down", "--volumes", "--rmi", "local", check=False)
    print("The compose deployment works.")


if __name__ == "__main__":
    main()
