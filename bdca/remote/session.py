"""Connecting to the service, and turning whatever goes wrong into one line and an exit code."""

import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from enum import IntEnum

from bdca.remote.terminal import say
from bdca_client import BdcaError, BdcaWarning, Client, ServiceError, UnreachableError

_BAD_INPUT_STATUSES = (400, 404, 410, 413, 415, 422)


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SERVICE = 3
    INTERRUPTED = 128 + signal.SIGINT
    PIPE_CLOSED = 128 + signal.SIGPIPE


def with_client(arguments: Namespace, action: Callable[[Client, Namespace], Exit | None]) -> Exit:
    """Run a command that needs the service."""

    def connect_and_act() -> Exit | None:
        with Client(arguments.url) as client:
            # This asks only once: a service that was never there is not worth waiting for.
            if not client.is_ready():
                say("the service is not ready; jobs wait until its store and a worker are")
            return action(client, arguments)

    return with_exit_code(connect_and_act)


def with_exit_code(action: Callable[[], Exit | None]) -> Exit:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name that the terminal cannot show must not keep the result from printing.
        sys.stdout.reconfigure(errors="replace")
    try:
        # The commands print the service's warnings themselves.
        with warnings.catch_warnings(action="ignore", category=BdcaWarning):
            exit_code = action() or Exit.DONE
        sys.stdout.flush()
        return exit_code
    except UnreachableError as error:
        say(str(error))
        say("start a service with `bdca serve` (or `make serve`), or name another with --url")
        return Exit.NO_SERVICE
    except ServiceError as error:
        say(f"{error} (set BDCA_API_KEY)" if error.status == 401 else str(error))
        if error.code == "unexpected_answer" or error.status == 503:
            return Exit.NO_SERVICE
        return Exit.BAD_INPUT if error.status in _BAD_INPUT_STATUSES else Exit.FAILED
    except ValueError as error:
        say(str(error))
        return Exit.BAD_INPUT
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.PIPE_CLOSED
    except (BdcaError, OSError) as error:
        say(str(error))
        return Exit.FAILED
    except KeyboardInterrupt:
        say("interrupted; `bdca jobs` shows what is still running")
        return Exit.INTERRUPTED
