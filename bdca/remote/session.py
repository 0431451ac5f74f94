"""One call to the service: connecting, following a job, Ctrl-C, and the exit code."""

import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from types import FrameType
from typing import Any, Self

from bdca.remote.report import print_result
from bdca.remote.terminal import ProgressBar, say
from bdca_client import BdcaError, Client, Job, JobError, Progress, ServiceError, UnreachableError

_BAD_INPUT_STATUSES = (400, 404, 410, 413, 415, 422)


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SERVICE = 3
    INTERRUPTED = 128 + signal.SIGINT
    PIPE_CLOSED = 128 + signal.SIGPIPE


def with_client(arguments: Namespace, action: Callable[[Client, Namespace], Exit | None]) -> Exit:
    """Run `action`, and turn whatever goes wrong into one line and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name that the terminal cannot spell must not cost the result.
        sys.stdout.reconfigure(errors="replace")
    try:
        with Client(arguments.url) as client:
            # A service that was never there is not waited for, as one that restarts would be.
            if not client.is_ready():
                say("the service is not ready; jobs wait until its store and a worker are")
            exit_code = action(client, arguments) or Exit.DONE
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


def run_job(arguments: Namespace, kind: Any, plot: Any) -> Exit:
    """Submit the job that the arguments describe, follow it, and hand over its result."""

    def action(client: Client, arguments: Namespace) -> Exit:
        data = [] if arguments.file is None else [_read_input(arguments)]
        with ProgressBar() as bar, _Interruption() as interruption:
            bar.show("sending")
            job = client.submit(kind, *data, **arguments.options)
            _follow(job, bar, interruption)
        exit_code = Exit.DONE if job.state.status == "succeeded" else Exit.FAILED
        try:
            if job.state.result is not None:
                _save_files(job, arguments, plot)
        except (ServiceError, OSError) as error:
            say(f"a file was not saved: {error}")
            exit_code = Exit.FAILED
        finally:
            _conclude(job, arguments.json)
        return Exit.INTERRUPTED if interruption.happened else exit_code

    return with_client(arguments, action)


def _conclude(job: Job[Any], as_json: bool) -> None:
    """Print what a job that has ended has to show."""
    if job.state.result is not None:
        print_result(job, as_json)
    elif job.state.error is not None:
        say(f"job {job.id} failed: {job.state.error.detail}")
    else:
        say(f"job {job.id} was cancelled before it had a result")


class _Interruption:
    """Notes a first Ctrl-C rather than raising it, which in mid-submit would orphan the job."""

    happened = False

    def __enter__(self) -> Self:
        self._usual = signal.signal(signal.SIGINT, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGINT, self._usual)

    def _note(self, number: int, frame: FrameType | None) -> None:
        if self.happened:
            raise KeyboardInterrupt
        self.happened = True
        # Not `print`: the signal may have come in the middle of one.
        os.write(sys.stderr.fileno(), b"\nbdca: cancelling; press Ctrl-C again to leave at once\n")


def _follow(job: Job[Any], bar: ProgressBar, interruption: _Interruption) -> None:
    def show(progress: Progress) -> None:
        bar.show(job.state.status, progress.fraction, progress.objective)
        if interruption.happened:
            job.cancel()

    with suppress(JobError):  # `_conclude` reports it
        job.wait(on_progress=show)


def _read_input(arguments: Namespace) -> bytes:
    if arguments.file == "-":
        return sys.stdin.buffer.read()
    path = Path(arguments.file)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    for output in (arguments.labels, arguments.plot):
        if output is not None and output.exists() and output.samefile(path):
            raise ValueError(f"{output} is the input, and would be overwritten")
    return content


def _save_files(job: Job[Any], arguments: Namespace, plot: Any) -> None:
    if arguments.labels is not None:
        arguments.labels.write_bytes(job.labels_csv())
    if arguments.plot is not None:
        arguments.plot.write_bytes(job.plot(plot, arguments.plot.name[-3:].lower()))
