"""A real S3 server on loopback: SeaweedFS, which `.ci/run` installs."""

import shutil
from contextlib import suppress

import pytest
from obstore.exceptions import BaseError
from obstore.store import S3Store

from tests.harness import Process, environment, eventually, free_port

BUCKET = "bdca"


class S3Server(Process):
    """`variables` lead a client to it. Without them, a client would look for a cloud's."""

    def __init__(self, folder):
        if (weed := shutil.which("weed")) is None:
            pytest.skip("SeaweedFS's `weed` is not on the PATH; see docs/storage.md")
        parts = ("master", "volume", "filer", "s3")
        ports = {f"{part}.port{kind}": free_port() for part in parts for kind in ("", ".grpc")}
        options = ports | {
            "ip": "127.0.0.1",
            "dir": folder,
            "s3.port.iceberg": 0,
            "master.volumeSizeLimitMB": 256,
            "volume.max": 40,
            "filer.localSocket": folder / "filer.sock",
            "s3.localSocket": folder / "s3.sock",
        }
        self.variables = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{ports['s3.port']}",
            "AWS_ACCESS_KEY_ID": "made-up",
            "AWS_SECRET_ACCESS_KEY": "made-up-too",
            "AWS_REGION": "us-east-1",
        }
        flags = [f"-{name}={value}" for name, value in options.items()]
        # By default it adds seven volumes at once.
        env = environment() | self.variables | {"WEED_MASTER_VOLUME_GROWTH_COPY_1": "1"}
        super().__init__([weed, "server", "-s3", *flags], env, folder)
        self.client = S3Store(
            BUCKET,
            config=self.variables,
            client_options={"allow_http": True},
            retry_config={"max_retries": 0},
        )

    def await_bucket(self):
        """SeaweedFS makes a bucket when it is first written to."""

        def takes_objects():
            with suppress(BaseError, OSError):
                return self.client.put("first", b"x" * 2000)

        eventually(takes_objects, 120)
        # A new server stalls one early write for 19 s.
        self.client.put("a/second", b"x")
