"""The file that a command reads, and the files that it saves."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bdca.remote.terminal import say

if TYPE_CHECKING:
    from bdca_client import Job

_OUTPUT_FLAGS = ("out", "model", "labels", "centroids", "plot")
_PLOTS = {"clustering": "clusters", "comparison": "comparison", "sweep": "sweep"}


def outputs(arguments: Namespace) -> list[Path]:
    """The files that the flags ask for."""
    paths = [path for flag in _OUTPUT_FLAGS if (path := getattr(arguments, flag, None))]
    for index, path in enumerate(paths):
        if any(path.resolve() == earlier.resolve() for earlier in paths[:index]):
            raise ValueError(f"{path} is named for two outputs")
    return paths


def open_input(arguments: Namespace) -> AbstractContextManager[Any]:
    """The command's FILE as the client takes it. It is refused if an output would overwrite it."""
    from bdca_client._folders import is_address, members

    existing = [output for output in outputs(arguments) if output.exists()]
    if arguments.file is None:
        return nullcontext()
    first, *others = arguments.file
    if not others and (first == "-" or is_address(first)):
        return nullcontext(sys.stdin.buffer if first == "-" else first)
    data = [one if is_address(one) else Path(one) for one in arguments.file] if others else first
    try:
        several = members(data)
        for output in existing:
            if any(map(output.samefile, several.values() if several else [first])):
                raise ValueError(f"{output} is the input, and would be overwritten")
        return nullcontext(data) if several else Path(first).open("rb")
    except OSError as error:
        raise ValueError(f"{error.filename}: {error.strerror}") from None


def save_files(job: Job[Any], arguments: Namespace) -> None:
    for path, save in (
        (arguments.out, job.save_table),
        (arguments.labels, job.save_labels),
        (arguments.centroids, job.save_centroids),
    ):
        for warning in save(path) if path is not None else ():
            say(f"warning: {path}: {warning.detail}")
    if arguments.model is not None:
        job.save_model(arguments.model)
    if arguments.plot is not None:
        toy_plot = "basins" if "starts" in job.state.request else "path"
        plot: Any = _PLOTS.get(job.state.kind, toy_plot)
        arguments.plot.write_bytes(job.plot(plot, arguments.plot.name[-3:].lower()))
