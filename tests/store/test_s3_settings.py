"""Mistakes in the `AWS_*` variables. No request leaves the client."""

import os
import subprocess

import pytest

from bdca_jobs.blobs import open_backend
from bdca_jobs.errors import BadSetting
from tests.harness import BDCA, environment
from tests.store.acting import refused

URL = "s3://bucket/prefix"


@pytest.fixture(autouse=True)
def sound_variables(monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:1")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up-too")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("AWS_ENDPOINT_URL", "127.0.0.1:1"),
        ("AWS_ENDPOINT_URL", ""),
        ("AWS_ENDPOINT_URL", "http://127.0.0.1:99999"),
        ("AWS_ENDPOINT_URL", "http://127.0.0.1:1/a b"),
        ("AWS_ENDPOINT_URL", "http://user:hidden@127.0.0.1:1"),
        ("AWS_ENDPOINT_URL_S3", '"http://127.0.0.1:1"'),
        ("AWS_ACCESS_KEY_ID", "hidden\n"),
        ("AWS_ACCESS_KEY_ID", ""),
        ("AWS_SECRET_ACCESS_KEY", "hidden "),
        ("AWS_SECRET_ACCESS_KEY", "hidden\udcff"),
        ("AWS_SESSION_TOKEN", "hidden\r"),
        ("AWS_REGION", "us-east-1\n"),
        ("AWS_UNSIGNED_PAYLOAD", "hidden"),
        ("AWS_SERVER_SIDE_ENCRYPTION", "hidden"),
        ("AWS_CA_BUNDLE", "/hidden/nowhere.pem"),
        ("AWS_CA_BUNDLE", __file__),
    ],
)
def test_a_mistake_is_named_and_its_value_is_not_shown(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(BadSetting, match=f"^{name} is not valid") as caught:
        open_backend(URL)
    assert "hidden" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("AWS_ENDPOINT_URL", "HTTPS://[::1]:1/storage/v1/s3/"),
        ("AWS_SECRET_ACCESS_KEY", "a pass phrase/+="),
        ("AWS_SESSION_TOKEN", ""),
        ("AWS_CA_BUNDLE", ""),
        ("AWS_PAGER", "less -R\n"),
    ],
)
def test_what_the_client_can_use_or_ignores_is_accepted(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    assert open_backend(URL)


def test_the_service_does_not_start_with_a_mistake(tmp_path):
    env = environment(blob_url=URL) | {"AWS_ACCESS_KEY_ID": "hidden\n"}
    command = [*BDCA, "serve", "--port=0", f"--data-dir={tmp_path}"]
    run = subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)
    assert run.returncode == 1
    assert run.stderr.startswith("bdca: AWS_ACCESS_KEY_ID is not valid: it has a line break")


def test_a_panic_of_the_client_is_a_refusal(monkeypatch):
    monkeypatch.setattr("bdca_jobs.blobs.s3_client._check", lambda _: None)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up\n")
    bucket = open_backend(URL)
    for call in (bucket.read_marker, bucket.names, lambda name: list(bucket.read(name, 0, 1))):
        with refused("blobs_unavailable"):
            call("a/b")
