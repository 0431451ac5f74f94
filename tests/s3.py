"""A real S3 server on loopback: SeaweedFS, which `.ci/run` installs."""

import shutil
import ssl
import threading
from contextlib import closing, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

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


class Gateway(ThreadingHTTPServer):
    """Stands before an S3 server, notes each request, and lets `fault` answer in its place.

    `fault(method, path)` gives None, or a status with S3's code, or "cut" for half an answer.
    """

    def __init__(self, server, certificate=None, key=None):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target = urlsplit(server.variables["AWS_ENDPOINT_URL"]).netloc
        self.requests, self.fault = [], lambda method, path: None
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, key)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Relay(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        fault = self.server.fault(self.command, self.path)
        if isinstance(fault, tuple):
            status, content = fault[0], f"<Error><Code>{fault[1]}</Code></Error>".encode()
            headers = [("Content-Length", len(content))]
        else:
            with closing(HTTPConnection(self.server.target, timeout=60)) as target:
                target.request(self.command, self.path, body, dict(self.headers))
                answer = target.getresponse()
                status, headers, content = answer.status, answer.getheaders(), answer.read()
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() != "transfer-encoding":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = relay
