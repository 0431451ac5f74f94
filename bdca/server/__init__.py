"""`bdca serve`, `bdca api` and `bdca worker`."""

import argparse
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bdca.main import Commands

if TYPE_CHECKING:
    from bdca_jobs.settings import Settings


def register(commands: Commands) -> None:
    serve = commands.add_parser("serve", help="run the whole service: store, worker and API")
    api = commands.add_parser("api", help="run the API alone, on BDCA_REDIS_URL")
    worker = commands.add_parser("worker", help="run a worker alone, on BDCA_REDIS_URL")
    for parser in (serve, api):
        parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
        parser.add_argument(
            "--port", type=int, default=8000, help="default: %(default)s; 0 takes a free one"
        )
    serve.add_argument(
        "--data-dir",
        type=Path,
        default=Path(".bdca"),
        help="where jobs are kept; default: %(default)s",
    )
    worker.add_argument(
        "--check", action="store_true", help="start none; exit with 0 if one is alive on this host"
    )
    # For `make serve`: make cannot pass on a kill -9.
    serve.add_argument("--end-with-parent", action="store_true", help=argparse.SUPPRESS)
    # The supervisor's socket, which stays open while the API restarts.
    api.add_argument("--fd", type=int, help=argparse.SUPPRESS)
    api.add_argument("--data-dir", type=Path, help=argparse.SUPPRESS)
    serve.set_defaults(run=_serve)
    api.set_defaults(run=_api)
    worker.set_defaults(run=_worker)


def _serve(arguments: argparse.Namespace) -> int:
    parent = os.getppid() if arguments.end_with_parent else None

    from bdca.server.listener import listen
    from bdca.server.serve import serve

    settings = _prepare()
    listener = listen(arguments.host, arguments.port, settings)
    return serve(settings, listener, arguments.data_dir, parent)


def _api(arguments: argparse.Namespace) -> int:
    import socket

    from bdca.server.listener import listen

    settings = _prepare()
    if arguments.fd is None:
        listener = listen(arguments.host, arguments.port, settings)
    else:
        listener = socket.socket(fileno=arguments.fd)

    from bdca.server.checks import check_store

    check_store(settings)

    with _without_collections():
        from bdca.server.api import run_api

    return run_api(settings, listener, arguments.data_dir, announce=arguments.fd is None)


def _worker(arguments: argparse.Namespace) -> int:
    settings = _prepare()

    from bdca.server.checks import check_host, check_store

    if arguments.check:
        return check_host(settings)
    check_store(settings)

    with _without_collections():
        from bdca_worker.app import run_worker

    return run_worker(settings)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Imports make little garbage, and looking for it would take a fifth of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _prepare() -> "Settings":
    """Read the settings and set up the process. This must come before NumPy is imported."""
    from pydantic import ValidationError

    from bdca_jobs.errors import BadSetting
    from bdca_jobs.logs import configure_logging
    from bdca_jobs.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name, reason = str(fault["loc"][0]).upper(), fault["msg"].removeprefix("Value error, ")
        raise SystemExit(f"bdca: BDCA_{name} is not valid: {reason}") from None
    configure_logging(settings.log_level, settings.log_format)
    # The solver runs its own threads; a BLAS pool under each would oversubscribe the CPUs.
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ.setdefault(f"{library}_THREADS", "1")
    buckets = [url for url in settings.source_urls if url.startswith("s3:")]
    for url in filter(None, [settings.blob_url, *buckets[:1]]):
        from bdca_jobs.blobs import open_backend

        try:
            open_backend(url)
        except BadSetting as error:
            raise SystemExit(f"bdca: {error}") from None
    return settings
