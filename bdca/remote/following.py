"""Submitting a job and following it to its end, or to Ctrl-C."""

import os
import signal
import sys
from argparse import Namespace
from contextlib import suppress
from types import FrameType
from typing import Any, Self

from bdca.remote.files import open_input, save_files
from bdca.remote.report import print_result
from bdca.remote.session import Exit, with_client
from bdca.remote.terminal import ProgressBar, say
from bdca_client import Client, Job, JobError, Progress, ServiceError


def run_job(arguments: Namespace, kind: Any) -> Exit:
    """Submit the job that the arguments describe, follow it, then save and print its result."""

    def action(client: Client, arguments: Namespace) -> Exit:
        with open_input(arguments) as data, ProgressBar() as bar, _Interruption() as interruption:

            def show_upload(sent: int, total: int) -> None:
                bar.show_upload(sent, total)
                if sent == total:
                    bar.show("reading")
                # Until the last byte has gone, there is no job that could be left running.
                if interruption.happened and sent < total:
                    raise KeyboardInterrupt

            bar.show("sending")
            job = client.submit(kind, data, on_upload=show_upload, **arguments.options)
            _follow(job, bar, interruption)
        exit_code = Exit.DONE if job.state.status == "succeeded" else Exit.FAILED
        try:
            if job.state.result is not None:
                save_files(job, arguments)
        except (ServiceError, OSError) as error:
            say(f"a file was not saved: {error}")
            exit_code = Exit.FAILED
        finally:
            _conclude(job, arguments)
        return Exit.INTERRUPTED if interruption.happened else exit_code

    return with_client(arguments, action)


def _conclude(job: Job[Any], arguments: Namespace) -> None:
    """Print the job's result, or say why it has none."""
    if job.state.result is not None:
        print_result(job, as_json=arguments.json, with_profile=arguments.profile)
    elif job.state.error is not None:
        say(f"job {job.id} failed: {job.state.error.detail}")
    else:
        say(f"job {job.id} was cancelled before it had a result")


class _Interruption:
    """Records the first Ctrl-C. Raised during a submit, it could leave an unknown job running."""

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
