"""The API process."""

import resource
import socket
from contextlib import suppress

import uvicorn

from cli.server.listener import local_url
from jobs.settings import Settings
from service.app import create_app
from service.protocol import bounded_protocol


def run_api(settings: Settings, listener: socket.socket, *, announce: bool) -> int:
    # Each waiting client holds a descriptor. macOS refuses its own unbounded hard limit.
    with suppress(ValueError, OSError):
        _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))
    config = uvicorn.Config(
        create_app(settings),
        loop="uvloop",
        http=bounded_protocol(settings),
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=15,
        # Event streams do not end by themselves; their clients resume elsewhere.
        timeout_graceful_shutdown=2,
    )
    if announce:
        print(f"bdca is listening at {local_url(listener)}", flush=True)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run(sockets=[listener])
    return 0
