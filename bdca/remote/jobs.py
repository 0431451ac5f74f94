"""`bdca jobs`: list the service's jobs, or show, cancel or delete one."""

from __future__ import annotations

import json
from argparse import Namespace
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING

from bdca.main import Commands
from bdca.remote.arguments import add_command
from bdca.remote.report import print_result
from bdca.remote.terminal import figure, print_table

if TYPE_CHECKING:
    from bdca_client import Client, JobState


def register(commands: Commands) -> None:
    parser = add_command(commands, "jobs", "list jobs, or show, cancel or delete one")
    parser.usage = "%(prog)s [ID [--cancel | --delete]] [options]"
    parser.add_argument("id", nargs="?", metavar="ID", help="show this job and its result")
    change = parser.add_mutually_exclusive_group()
    change.add_argument("--cancel", action="store_true", help="stop it, and keep the best so far")
    change.add_argument("--delete", action="store_true", help="stop it, and remove it")
    listing = parser.add_argument_group("which jobs to list")
    listing.add_argument(
        "--status", choices=("queued", "running", "succeeded", "failed", "cancelled")
    )
    listing.add_argument("--kind", choices=("clustering", "sweep", "toy", "comparison"))
    listing.add_argument(
        "--limit", type=int, default=20, metavar="N", help="default: the newest 20"
    )
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.session import with_client

    return with_client(arguments, _list if arguments.id is None else _handle_one)


def _list(client: Client, arguments: Namespace) -> None:
    if arguments.cancel or arguments.delete:
        raise ValueError("--cancel and --delete need a job's ID")
    if arguments.limit < 1:
        raise ValueError(f"--limit must be at least 1, not {arguments.limit}")
    jobs = client.jobs(status=arguments.status, kind=arguments.kind)
    states = [job.state for job in islice(jobs, arguments.limit)]
    if arguments.json:
        print(json.dumps({"jobs": states}))
    else:
        _print_jobs(states)


def _handle_one(client: Client, arguments: Namespace) -> None:
    job = client.job(arguments.id)
    if arguments.delete:
        job.delete()
        return
    if arguments.cancel:
        job.cancel()
    if arguments.json:
        print(json.dumps(job.state))
        return
    _print_jobs([job.state])
    if job.state.error is not None:
        print(f"\n{figure(job.state.error.detail)}")
    elif job.state.result is not None:
        print()
        print_result(job, as_json=False)


def _print_jobs(states: list[JobState]) -> None:
    print_table(
        ["id", "kind", "status", "percent", "objective", "created"],
        (
            [
                state.id,
                state.kind,
                state.status,
                int(100 * state.progress.fraction),
                state.progress.objective,
                f"{datetime.fromisoformat(state.created_at).astimezone():%Y-%m-%d %H:%M:%S}",
            ]
            for state in states
        ),
    )
