"""No image is built here: the compose file's own commands run against a Redis over TCP.

Only addresses change, to free ports on loopback.
"""

import re
import subprocess
import sys

import yaml

from bdca_jobs.settings import Settings
from tests.harness import BDCA, ROOT, START_S, Process, eventually, free_port, redis_server
from tests.server.check_compose import SETTINGS, exercise

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_only_the_api_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}
    assert all("healthcheck" in service for service in SERVICES.values())
    assert SERVICES["redis"]["volumes"] == ["jobs:/data"]
    assert SERVICES["api"]["volumes"] == SERVICES["worker"]["volumes"] == ["blobs:/data"]


def test_every_setting_is_passed_on():
    passed = SERVICES["api"]["environment"] | SERVICES["worker"]["environment"]
    assert {f"BDCA_{name.upper()}" for name in Settings.model_fields} - passed.keys() == {
        "BDCA_STORE_BYTES"
    }
    assert "${BDCA_STORE_BYTES:-2gb}" in SERVICES["redis"]["command"]
    assert {"AWS_ENDPOINT_URL", "AWS_CA_BUNDLE"} <= passed.keys()


def test_the_image_compiles_its_kernels_as_the_user_that_runs_them():
    dockerfile = (ROOT / "Dockerfile").read_text()
    (user,) = re.findall(r"^USER (\d+)", dockerfile, re.MULTILINE)
    assert int(user) > 0
    assert dockerfile.index("USER") < dockerfile.index("from bdca_solver.warming import warm_up")


class Processes:
    """Does what `Compose` does, without an engine."""

    workers = 2

    def __init__(self, deployment):
        self._deployment = deployment
        self._redis_port, self._api_port = str(free_port()), str(free_port())
        self.address = f"127.0.0.1:{self._api_port}"
        self._running = []

    def up(self):
        is_first = not self._running
        where = ["--bind", "127.0.0.1", "--port", self._redis_port]
        self._redis = self._start("redis", *where, "--dir", str(self._deployment.folder))
        self._redis.expect("Ready to accept connections")
        api = self._start("api")
        if is_first:
            api.expect("listening")
            assert not self._is_healthy("api")
            assert not self._is_healthy("worker")
        self._running = [api, *(self._start("worker") for _ in range(self.workers))]
        eventually(lambda: all(worker.children() for worker in self._running[1:]), START_S)
        eventually(lambda: self._is_healthy("api"), START_S)
        assert self._is_healthy("worker")

    def kill_a_worker_and_redis(self):
        victims = self._running[-1], self._redis
        for process in victims:
            process.kill()
        for process in victims:
            process.start()

    def down(self):
        for group in (self._running, [self._redis]):
            for process in group:
                process.popen.terminate()
            for process in group:
                process.popen.wait(60)

    def _start(self, name, *extra):
        command, env = self._invocation(name, SERVICES[name]["command"])
        return self._deployment.own(Process([*command, *extra], env))

    def _is_healthy(self, name):
        command, env = self._invocation(name, SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run(command, env=env, cwd=ROOT, capture_output=True).returncode == 0

    def _invocation(self, name, words):
        programs = {"bdca": BDCA, "python": [sys.executable], "redis-server": [redis_server()]}
        listed = SERVICES[name].get("environment", {})
        settings = {key: self._local(value) for key, value in listed.items() if value is not None}
        env = self._deployment.environment() | SETTINGS | settings
        return [*programs[words[0]], *map(self._local, words[1:])], env

    def _local(self, text):
        text = re.sub(r"\$\{\w+:?-([^}]*)\}", r"\1", text)
        addresses = {
            "file:///data/blobs": self._deployment.blob_url,
            "redis:6379": f"127.0.0.1:{self._redis_port}",
            "0.0.0.0": "127.0.0.1",
            "8000": self._api_port,
        }
        return re.sub("|".join(map(re.escape, addresses)), lambda found: addresses[found[0]], text)


def test_the_services_pass_the_steps_of_check_compose(deployment):
    exercise(Processes(deployment))


def test_check_compose_stops_without_an_engine(tmp_path):
    # No `docker` is on this path, and -S hides every installed package.
    command = [sys.executable, "-S", "-m", "tests.server.check_compose"]
    env = {"PATH": str(tmp_path)}
    run = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert run.returncode == 1
    assert run.stderr.startswith("There is no container engine here")
