"""What a version offers to programs, apart from HTTP: flags, settings, Python names and answers."""

import argparse
import inspect
import json
import tomllib
import typing
from importlib import import_module
from unittest import mock

import numpy as np

import bdca
from bdca.saved_model import SavedModel
from bdca_jobs.settings import Settings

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


def python_names():
    """Every public name and member. One that can be called has its parameters."""
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(import_module, PACKAGES)
        for name in module.__all__
    }
    found = {name: _parameters(thing) for name, thing in things.items()}
    for name, thing in (things | {"bdca.load_model()": SavedModel}).items():
        if inspect.isclass(thing):
            found |= {f"{name}.{key}": _parameters(each) for key, each in _members(thing).items()}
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


def published_answers():
    """The sum of squares after a few steps. Later ones depend on the processor's rounding."""
    random = np.random.default_rng(0)
    return {
        f"{algorithm} from {init}, {points.shape[1]} columns": bdca.cluster(
            points, 5, algorithm=algorithm, init=init, seed=1, max_iterations=4
        ).sse
        for points in (random.random((300, 2)), random.random((4000, 64)))
        for algorithm in ("dca", "bdca_plus")
        for init in ("uniform", "kmeans++")
    }
