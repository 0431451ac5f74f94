"""What a version offers to programs, apart from HTTP: flags, settings and Python names.

To pin a release, run this file from a checkout of it, with the folder to write into:

    python -m tests.releases.surface tests/releases/COMMIT
"""

import argparse
import inspect
import json
import sys
import tomllib
import typing
from importlib import import_module
from pathlib import Path
from unittest import mock

from jobs.settings import Settings
from service.app import create_app

PACKAGES = ("bdca", "bdca_client", "solver")


def flags(root):
    """For each command, its flags and arguments with the values that they take."""
    script = tomllib.loads((root / "pyproject.toml").read_text())["project"]["scripts"]["bdca"]
    module, function = script.split(":")
    parsers = []

    def capture(parser, *_):
        parsers.append(parser)
        return argparse.Namespace(run=lambda _: 0)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", capture):
        getattr(import_module(module), function)([])
    return dict(_commands("bdca", parsers[0]))


def _commands(name, parser):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                yield from _commands(f"{name} {word}", child)
        else:
            for flag in action.option_strings or [action.metavar or action.dest]:
                found[flag] = {
                    "takes_value": action.nargs != 0,
                    "required": action.required,
                    "choices": action.choices and list(action.choices),
                }
    yield name, found


def settings():
    """Each setting's default, as JSON."""
    defaults = {name: field.default for name, field in Settings.model_fields.items()}
    revealed = json.dumps(defaults, default=lambda secret: secret.get_secret_value())
    return {f"BDCA_{name.upper()}": value for name, value in json.loads(revealed).items()}


def python_names(root):
    """Every public name and member. One that can be called has its parameters."""
    found = {}
    for package in PACKAGES:
        if not any(root.glob(f"{package}/__init__.py")) and package != "bdca_client":
            continue
        module = import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{package}.{name}"] = _parameters(thing)
            if inspect.isclass(thing):
                for member, value in _members(thing).items():
                    found[f"{package}.{name}.{member}"] = _parameters(value)
    return found


def _members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith(PACKAGES)]
    members = {}
    for base in reversed(ours):
        members |= dict.fromkeys(inspect.get_annotations(base)) | vars(base)
    return {name: value for name, value in members.items() if not name.startswith("_")}


def _parameters(thing):
    """By name: the position, if it may be passed by position, and the default, if it has one."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not inspect.isfunction(function):
        return {}
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                found |= {name: {"default": "None"} for name in options.__annotations__}
            continue
        found[parameter.name] = {}
        if parameter.kind is not parameter.KEYWORD_ONLY:
            found[parameter.name]["position"] = position
        if parameter.default is not parameter.empty:
            found[parameter.name]["default"] = repr(parameter.default)
    return found


if __name__ == "__main__":
    folder, root = Path(sys.argv[1]), Path.cwd()
    folder.mkdir(exist_ok=True)
    recorded = {
        "openapi": create_app().openapi(),
        "flags": flags(root),
        "settings": settings(),
        "python": python_names(root),
    }
    for name, content in recorded.items():
        (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n")
