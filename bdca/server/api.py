"""The API process."""

import resource
import signal
import socket
from contextlib import suppress
from pathlib import Path

import uvicorn

from bdca.server.listener import local_url
from bdca_jobs.settings import Settings
from bdca_service.app import create_app
from bdca_service.server.protocol import bounded_protocol

_MACOS_OPEN_MAX = 10240


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # A caller who waits on a submit has yet to learn the id of a job that was accepted.
        self.config.app.state.store.dismiss_waiters()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def run_api(
    settings: Settings, listener: socket.socket, data_dir: Path | None, *, announce: bool
) -> int:
    # Each waiting client holds a descriptor. macOS allows 256, and refuses its own unbounded limit.
    with suppress(ValueError, OSError):
        allowed, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = max(allowed, _MACOS_OPEN_MAX) if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    config = uvicorn.Config(
        create_app(settings, data_dir),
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
