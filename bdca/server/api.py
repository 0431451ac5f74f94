"""The API process."""

import resource
import signal
import socket
from contextlib import suppress

import uvicorn

from bdca.server.listener import local_url
from bdca_jobs.settings import Settings
from bdca_service.app import create_app
from bdca_service.server.protocol import bounded_protocol


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # A caller who waits on a submit has yet to learn the id of a job that was accepted.
        self.config.app.state.store.dismiss_waiters()  # type: ignore[union-attr]
        await super().shutdown(sockets)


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
        timeout_graceful_shutdown=3,
    )
    if announce:
        print(f"bdca is listening at {local_url(listener)}", flush=True)
    # Having shut down, uvicorn raises the signal again.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        _Server(config).run(sockets=[listener])
    return 0
