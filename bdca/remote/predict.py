"""`bdca predict`: label the rows of a file, by a model's file or by the service."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bdca.main import Commands
from bdca.remote.arguments import add_command, add_file, add_table_output
from bdca.remote.files import open_input
from bdca.remote.terminal import ProgressBar, say

if TYPE_CHECKING:
    from bdca.saved_model import SavedModel
    from bdca_client import Client, Job, Model
    from bdca_client._options import Data


def register(commands: Commands) -> None:
    parser = add_command(commands, "predict", "give each row of a file its cluster")
    parser.usage = "%(prog)s MODEL FILE [--out OUT.csv] [options]"
    parser.add_argument(
        "source",
        metavar="MODEL",
        help="a model's file, which needs no service; a kept model's ID or name; or a job's ID",
    )
    add_table_output(parser, "save the table with its clusters, rather than print it")
    add_file(parser)
    parser.set_defaults(run=run, options={})


def run(arguments: Namespace) -> int:
    from bdca.remote.models import names_a_file
    from bdca.remote.session import with_client, with_exit_code

    if names_a_file(arguments.source):
        return with_exit_code(lambda: _predict_here(arguments))
    return with_client(arguments, _predict_by_service)


def _predict_here(arguments: Namespace) -> None:
    from bdca.saved_model import load_model

    path = Path(arguments.source)
    try:
        model = load_model(path)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    with open_input(arguments) as file:
        _predict(model, file, arguments, arguments.options)


def _predict_by_service(client: Client, arguments: Namespace) -> None:
    from bdca.remote.models import find_model
    from bdca_client import ServiceError

    try:
        model = find_model(client, arguments.source) or client.job(arguments.source)
    except ServiceError as error:
        if error.code != "job_not_found":
            raise
        raise ValueError(f"{arguments.source} names no file, no kept model and no job") from None
    with open_input(arguments) as file, ProgressBar() as bar:
        _predict(model, file, arguments, arguments.options | {"on_upload": bar.show_upload})


def _predict(
    model: SavedModel | Model | Job[Any],
    file: Data,
    arguments: Namespace,
    options: dict[str, Any],
) -> None:
    if not arguments.json:
        warnings = model.save_predictions(file, arguments.out or sys.stdout.buffer, **options)
    elif arguments.out is None:
        labels = model.predict(file, **options)
        warnings = labels.warnings
        answer = {"labels": labels, "distances": labels.distances, "warnings": warnings}
        further = {"names": labels.names, "outliers": labels.outliers}
        print(json.dumps(answer | {name: values for name, values in further.items() if values}))
    else:
        raise ValueError("give either --json or --out")
    for warning in warnings:
        say(f"warning: {warning.detail}")
