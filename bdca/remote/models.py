"""`bdca models`: list the kept models, or add, show, rename, save or delete one."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bdca.main import Commands
from bdca.remote.arguments import add_command, model_path, names
from bdca.remote.layout import local_time, print_table, print_text

if TYPE_CHECKING:
    from bdca_client import Client, Model


def register(commands: Commands) -> None:
    parser = add_command(commands, "models", "list kept models, or add, rename, save or delete one")
    parser.usage = "%(prog)s [ID [--out OUT.json] [--delete] | --add SOURCE] [options]"
    which = parser.add_mutually_exclusive_group()
    which.add_argument("id", nargs="?", metavar="ID", help="show the model with this ID or name")
    which.add_argument("--add", metavar="SOURCE", help="keep a model: its file, or its job's ID")
    parser.add_argument("--name", help="what to call the model")
    parser.add_argument("--cluster-names", type=names, metavar="A,B", help="in the labels' order")
    parser.add_argument("--out", type=model_path, metavar="OUT.json", help="save it as a file")
    parser.add_argument("--delete", action="store_true", help="remove it for good")
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.session import with_client

    return with_client(arguments, _act)


def names_a_file(text: str) -> bool:
    """Whether an argument is a model's path, even a mistyped one, rather than an ID or a name."""
    return text.lower().endswith(".json") or (Path(text).exists() and not Path(text).is_dir())


def find_model(client: Client, id_or_name: str) -> Model | None:
    found = [model for model in client.models() if id_or_name in (model.id, model.state.name)]
    if len(found) > 1:
        raise ValueError(f"{len(found)} models are called {id_or_name}; give the ID of one")
    return found[0] if found else None


def _act(client: Client, arguments: Namespace) -> None:
    if arguments.id is None and (arguments.out or arguments.delete):
        raise ValueError("--out and --delete need a model's ID")
    if not (arguments.add or arguments.id) and (arguments.name or arguments.cluster_names):
        raise ValueError("--name and --cluster-names need --add or a model's ID")
    if arguments.add is not None:
        model = _add(client, arguments.add, arguments.name)
        if arguments.cluster_names:
            model.rename(cluster_names=arguments.cluster_names)
        _show(model, arguments.json)
    elif arguments.id is not None:
        _handle_one(client, arguments)
    elif arguments.json:
        print(json.dumps({"models": [model.state for model in client.models()]}))
    else:
        _print_models(list(client.models()))


def _add(client: Client, source: str, name: str | None) -> Model:
    if not names_a_file(source):
        return client.keep_model(source, name=name)
    try:
        return client.import_model(source, name=name or Path(source).stem)
    except OSError as error:
        raise ValueError(f"{source}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{source} is not JSON: {error}") from None


def _handle_one(client: Client, arguments: Namespace) -> None:
    if (model := find_model(client, arguments.id)) is None:
        raise ValueError(f"there is no model with the ID or name {arguments.id}")
    given = {field: getattr(arguments, field) for field in ("name", "cluster_names")}
    if given := {field: value for field, value in given.items() if value is not None}:
        model.rename(**given)
    if arguments.out is not None:
        arguments.out.write_text(json.dumps(model.document()))
    if arguments.delete:
        model.delete()
    else:
        _show(model, arguments.json)


def _show(model: Model, as_json: bool) -> None:
    if as_json:
        print(json.dumps(model.state))
    else:
        _print_models([model])
        print()
        print_text(f"columns: {', '.join(model.state.columns)}")
        # An older service does not have the field.
        if called := getattr(model.state, "cluster_names", None):
            print_text(f"clusters: {', '.join(called)}")


def _print_models(models: list[Model]) -> None:
    print_table(
        ["id", "k", "columns", "transform", "created", "name"],
        (
            [
                each.id,
                each.k,
                len(each.columns),
                each.transform,
                local_time(each.created_at),
                each.name,
            ]
            for each in (model.state for model in models)
        ),
        dispensable=["transform", "columns", "created"],
    )
