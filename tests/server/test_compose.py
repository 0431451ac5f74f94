"""No image is built here: the compose file's own commands run against a Redis over TCP.

Only addresses change, to free ports on loopback.
"""

import re
import subprocess
import sys

import httpx
import yaml

from bdca_jobs.settings import Settings
from tests.harness import BDCA, ROOT, START_S, Process, eventually, free_port, redis_server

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


def test_the_image_compiles_its_kernels_as_the_user_that_runs_them():
    dockerfile = (ROOT / "Dockerfile").read_text()
    (user,) = re.findall(r"^USER (\d+)", dockerfile, re.MULTILINE)
    assert int(user) > 0
    assert dockerfile.index("USER") < dockerfile.index("from bdca_worker.compiling import warm_up")


def test_the_services_work_together(deployment):
    redis_port, api_port = str(free_port()), str(free_port())
    programs = {"bdca": BDCA, "python": [sys.executable], "redis-server": [redis_server()]}

    def local(text):
        text = re.sub(r"\$\{\w+:?-([^}]*)\}", r"\1", text)
        text = text.replace("file:///data/blobs", deployment.blob_url)
        addresses = {"redis:6379": f"127.0.0.1:{redis_port}", "0.0.0.0": "127.0.0.1"}
        return re.sub(r"redis:6379|0\.0\.0\.0|8000", lambda m: addresses.get(m[0], api_port), text)

    def invocation(name, words):
        listed = SERVICES[name].get("environment", {})
        settings = {key: local(value) for key, value in listed.items() if value is not None}
        return [*programs[words[0]], *map(local, words[1:])], deployment.environment() | settings

    def start(name, *extra):
        command, env = invocation(name, SERVICES[name]["command"])
        return deployment.own(Process([*command, *extra], env))

    def is_healthy(name):
        command, env = invocation(name, SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run(command, env=env, cwd=ROOT, capture_output=True).returncode == 0

    def start_redis():
        folder = str(deployment.folder)
        server = start("redis", "--bind", "127.0.0.1", "--port", redis_port, "--dir", folder)
        server.expect("Ready to accept connections")
        return server

    server = start_redis()
    start("api").expect("listening")
    assert not is_healthy("api")
    assert not is_healthy("worker")
    start("worker")
    start("worker")
    eventually(lambda: is_healthy("api"), START_S)
    assert is_healthy("worker")

    with httpx.Client(base_url=f"http://127.0.0.1:{api_port}", timeout=90, trust_env=False) as http:
        request = {"points": [0, 1, 10, 11], "k": 2, "effort": "thorough"}
        job = http.post("/v1/jobs/clustering?wait=60", json=request).json()
        assert job["result"]["sse"] == 1
        server.kill()
        start_redis()
        eventually(lambda: http.get(f"/v1/jobs/{job['id']}").json() == job)
