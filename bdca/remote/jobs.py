"""`bdca jobs`: list the service's jobs, or show, save from, cancel or delete one."""

from __future__ import annotations

import json
from argparse import Namespace
from itertools import islice
from typing import TYPE_CHECKING, cast

from bdca.main import Commands
from bdca.remote.arguments import add_clustering_outputs, add_command, image_path
from bdca.remote.files import outputs, save_files
from bdca.remote.layout import local_time, print_table, print_text
from bdca.remote.report import print_result

if TYPE_CHECKING:
    from bdca_client import Client, JobState
    from bdca_client._documents import ExampleRow


def register(commands: Commands) -> None:
    parser = add_command(commands, "jobs", "list jobs, or show, save from, cancel or delete one")
    parser.usage = "%(prog)s [ID [--cancel | --delete]] [options]"
    parser.add_argument("id", nargs="?", metavar="ID", help="show this job and its result")
    change = parser.add_mutually_exclusive_group()
    change.add_argument("--cancel", action="store_true", help="stop it, and keep the best so far")
    change.add_argument("--delete", action="store_true", help="stop it, and remove it")
    saving = parser.add_argument_group("what to take from a job that has ended")
    add_clustering_outputs(saving)
    saving.add_argument("--plot", type=image_path, metavar="OUT.png", help="save its plot; or .svg")
    examples = saving.add_mutually_exclusive_group()
    examples.add_argument("--nearest", type=int, metavar="CLUSTER", help="list its typical rows")
    examples.add_argument("--farthest", type=int, metavar="CLUSTER", help="or its least typical")
    listing = parser.add_argument_group("which jobs to list")
    listing.add_argument(
        "--status", choices=("queued", "running", "succeeded", "failed", "cancelled")
    )
    listing.add_argument("--kind", choices=("clustering", "sweep", "toy", "comparison"))
    listing.add_argument(
        "--limit", type=int, default=20, metavar="N", help="of jobs or rows (default: 20)"
    )
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.session import with_client

    return with_client(arguments, _list if arguments.id is None else _handle_one)


def _list(client: Client, arguments: Namespace) -> None:
    if arguments.cancel or arguments.delete:
        raise ValueError("--cancel and --delete need a job's ID")
    if arguments.profile or outputs(arguments):
        raise ValueError(
            "--profile, --out, --model, --labels, --centroids and --plot need a job's ID"
        )
    if (arguments.nearest, arguments.farthest) != (None, None):
        raise ValueError("--nearest and --farthest need a job's ID")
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
    if arguments.cancel:
        job.cancel()
    if outputs(arguments):
        save_files(job, arguments)
    if arguments.delete:
        job.delete()
    elif arguments.nearest is not None:
        _print_rows(job.rows(arguments.nearest, "nearest", arguments.limit), arguments.json)
    elif arguments.farthest is not None:
        _print_rows(job.rows(arguments.farthest, "farthest", arguments.limit), arguments.json)
    elif arguments.json:
        profile = {"profile": job.profile()} if arguments.profile else {}
        print(json.dumps(cast(dict[str, object], job.state) | profile))
    else:
        _print_jobs([job.state])
        if job.state.error is not None:
            print()
            print_text(job.state.error.detail)
        elif job.state.result is not None:
            print()
            print_result(job, as_json=False, with_profile=arguments.profile)


def _print_rows(rows: list[ExampleRow], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"rows": rows}))
        return
    first = rows[0]["values"] if rows else {}
    names = [name for name in first if not isinstance(first[name], list | dict)]
    print_table(
        ["position", "distance", *names],
        ([row["position"], row["distance"], *map(row["values"].get, names)] for row in rows),
    )


def _print_jobs(states: list[JobState]) -> None:
    print_table(
        ["id", "kind", "status", "percent", "objective", "created", "name"],
        (
            [
                state.id,
                state.kind,
                state.status,
                int(100 * state.progress.fraction),
                state.progress.objective,
                local_time(state.created_at),
                state.name,
            ]
            for state in states
        ),
        dispensable=["objective", "percent", "created", "kind"],
    )
