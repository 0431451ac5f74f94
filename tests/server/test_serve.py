"""`bdca serve` as its user meets it."""

import re
import shlex
import signal
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.harness import BDCA, ROOT, START_S, Process, Server, environment, eventually

SUBMIT = {
    "url": "/v1/jobs/clustering?wait=60",
    "json": {"points": [0, 1, 10, 11], "k": 2},
    "headers": {"Idempotency-Key": "once"},
}


def bdca(*arguments, **settings):
    return subprocess.run(
        [*BDCA, *arguments],
        env=environment(**settings),
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=120,
    )


def assert_one_line(outcome, words):
    assert outcome.returncode == 1
    (line,) = outcome.stderr.splitlines()
    assert words in line


def are_gone(processes):
    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(is_gone(process) for process in processes)


def parts_of(server):
    return [child for child in server.children() if child.name() != "sh"]


def test_the_printed_curl_line_gives_centroids(service):
    _, _, file, url = shlex.split(re.search(r"curl .*", service.log())[0])
    job = service.http.post(url, content=(ROOT / file.removeprefix("@")).read_bytes()).json()
    assert len(job["result"]["centroids"]) == 3


def test_a_busy_port_gets_one_line(service, tmp_path):
    port = httpx.URL(service.url).port
    outcome = bdca("serve", f"--port={port}", f"--data-dir={tmp_path}")
    assert_one_line(outcome, f"port {port} is in use")


def test_a_second_server_on_one_folder_gets_one_line(service):
    folder = service.redis.config_get("dir")["dir"]
    assert_one_line(bdca("serve", "--port=0", f"--data-dir={folder}"), "another server is using")


@pytest.mark.parametrize("command", ["serve", "api"])
def test_an_outside_address_needs_keys_or_a_setting(command):
    assert_one_line(bdca(command, "--host=0.0.0.0", "--port=0"), "BDCA_ALLOW_UNAUTHENTICATED")


def test_a_bad_setting_is_named_and_not_echoed():
    outcome = bdca("worker", redis_url="http://:swordfish@localhost")
    assert_one_line(outcome, "BDCA_REDIS_URL is not valid: it must start with redis://")
    assert "swordfish" not in outcome.stderr


def test_a_store_that_cannot_start_ends_the_server_with_a_pointer_to_its_log(tmp_path):
    (tmp_path / "appendonlydir").mkdir()
    (tmp_path / "appendonlydir/appendonly.aof.manifest").write_text("not a manifest\n")
    outcome = bdca("serve", "--port=0", f"--data-dir={tmp_path}")
    assert outcome.returncode == 1
    assert f"the store does not start; see {tmp_path.resolve()}/valkey.log" in outcome.stderr


def test_jobs_outlast_every_way_of_dying_and_no_process_is_left(deployment):
    folder = deployment.folder / ("a folder too long for a socket's address, año " * 3)

    def start():
        arguments = ["serve", f"--data-dir={folder}"]
        return deployment.own(Server(arguments, deployment.redis_url, deployment.environment()))

    server = start()
    job = server.http.post(**SUBMIT).json()
    assert job["result"]["sse"] == 1

    first_parts = parts_of(server)
    assert len(first_parts) == 3
    for part in first_parts:
        part.kill()
    eventually(lambda: are_gone(first_parts))

    def fresh_job():
        with suppress(httpx.TransportError):
            return server.http.post(SUBMIT["url"], json=SUBMIT["json"]).status_code == 200

    eventually(fresh_job)

    for number, exit_code in ((signal.SIGKILL, -9), (signal.SIGINT, 0)):
        assert server.http.post(**SUBMIT).json() == job
        family = server.children(recursive=True)
        server.popen.send_signal(number)
        assert server.popen.wait(60) == exit_code
        eventually(lambda family=family: are_gone(family))
        if number == signal.SIGKILL:
            server = start()
    assert "Traceback" not in server.log()


def test_under_make_the_server_ends_with_its_parent(deployment):
    serve = shlex.join([*BDCA, "serve", "--end-with-parent", "--port=0"])
    script = f"{serve} --data-dir={deployment.folder}; exit"
    parent = deployment.own(Process(["sh", "-c", script], deployment.environment()))
    deployment.await_store()
    family = parent.children(recursive=True)
    parent.popen.kill()
    eventually(lambda: are_gone(family))


def test_a_job_runs_with_the_defaults_of_macos(deployment):
    as_on_macos = """
import os, sys
import billiard.context as context
context._default_context._default_context = context._concrete_contexts["spawn"]
del os.sched_getaffinity, os.O_TMPFILE, os.posix_fadvise, os.posix_fallocate, os.fdatasync
from bdca.main import main
sys.exit(main(["worker"]))
"""
    deployment.store()
    worker = deployment.worker([sys.executable, "-c", as_on_macos])
    api = deployment.api()
    eventually(
        lambda: worker.popen.poll() is not None or api.http.get("/health/ready").is_success, START_S
    )
    assert worker.popen.poll() is None, worker.log()
    assert api.http.post(**SUBMIT).json()["result"]["centroids"] == [[0.5], [10.5]]


def test_version():
    assert re.fullmatch(r"bdca \d+\.\d+\.\d+\n", bdca("--version").stdout)
