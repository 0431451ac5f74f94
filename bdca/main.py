"""The entry point of `bdca`.

`server` and `remote` each have `register(commands)`, which adds parsers and sets `run` on them
to a function from the parsed arguments to an exit code. So that `--help` is quick, a module
imports anything heavy inside that function.
"""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"bdca {version('bdca')}")
        parser.exit()


def _replace_closed_streams() -> None:
    """Python has None for a standard stream that was closed. The null device takes its place."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode))


def main(argv: Sequence[str] | None = None) -> int:
    from bdca import remote, server  # They import `Commands` from here.

    _replace_closed_streams()
    parser = argparse.ArgumentParser(
        prog="bdca", description="Clustering and DC optimization as a service."
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    server.register(commands)
    remote.register(commands)
    arguments = parser.parse_args(argv)
    try:
        exit_code: int = arguments.run(arguments)
    except KeyboardInterrupt:
        # A command's own handling begins only once its imports are done.
        return 128 + signal.SIGINT
    return exit_code
