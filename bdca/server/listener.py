"""The API's listening socket."""

import errno
import ipaddress
import socket

from bdca_jobs.settings import Settings

_BACKLOG = 2048


def listen(host: str, port: int, settings: Settings) -> socket.socket:
    """Bind, or exit with a line that says why not."""
    if not 0 <= port <= 65535:
        raise SystemExit(f"bdca: --port must be from 0 to 65535, not {port}")
    try:
        candidates = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        # `localhost` may name both families, and every client can reach IPv4.
        family, *_, address = min(candidates, key=lambda found: found[0] != socket.AF_INET)
        is_guarded = bool(settings.api_keys) or settings.allow_unauthenticated
        if not (is_guarded or ipaddress.ip_address(address[0]).is_loopback):
            raise SystemExit(
                f"bdca: {host} can be reached from other machines; "
                "set BDCA_API_KEYS, or BDCA_ALLOW_UNAUTHENTICATED=true to let anyone in"
            )
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise SystemExit(f"bdca: port {port} is in use; choose another with --port") from None
        raise SystemExit(f"bdca: cannot listen on {host}:{port}: {error}") from None


def local_url(listener: socket.socket) -> str:
    """Where this machine reaches the socket."""
    host, port, *_ = listener.getsockname()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
