"""The flags that several commands share, and how their values are read.

A job's options keep the API's names and are checked by the service alone.
"""

import json
import os
import re
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace, _ActionsContainer
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bdca.main import Commands


class _JobOption(Action):
    """Collects into `options`, so that the service sets the default of any flag left out."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if self.nargs == 0:
            values = self.const
        elif self.dest == "params":
            values = namespace.options.get("params", {}) | values
        namespace.options = namespace.options | {self.dest: values}


def add_option(group: _ActionsContainer, *flags: str, **settings: Any) -> None:
    group.add_argument(*flags, action=_JobOption, **settings)


def add_command(commands: Commands, name: str, summary: str) -> ArgumentParser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="An API key is read from BDCA_API_KEY. Exit codes: 0 done, 1 failed, "
        "2 bad usage or input, 3 no service, 130 interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--url", help="the service (default: BDCA_URL, or http://localhost:8000)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    return parser


def add_clustering_outputs(group: _ActionsContainer) -> None:
    group.add_argument("--profile", action="store_true", help="say what sets each cluster apart")
    add_table_output(group, "save the table with each row's cluster")
    group.add_argument(
        "--model", type=model_path, metavar="OUT.json", help="save the model, for `bdca predict`"
    )
    group.add_argument(
        "--labels",
        type=_labels_path,
        metavar="OUT.csv",
        help="save each row's cluster alone; or .parquet, .xlsx, .json, .npy",
    )
    group.add_argument(
        "--centroids",
        type=_centroids_path,
        metavar="OUT.csv",
        help="save the centroids; or .json, .npy, .npz",
    )


def add_table_output(group: _ActionsContainer, summary: str) -> None:
    group.add_argument(
        "--out", type=_table_path, metavar="OUT.csv", help=f"{summary}; or .parquet, .xlsx"
    )


def add_file(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="a table, or - for standard input; a folder, a glob or several Parquet or NPY files; "
        "or an s3:// or file:// address, which the service reads itself",
    )
    gaps = parser.add_argument_group("missing values")
    add_option(gaps, "--missing", choices=("refuse", "drop", "mean"), help="for a row with a gap")
    add_option(
        gaps, "--missing-values", type=names, metavar="A,B", help="further spellings of a gap"
    )
    dates = parser.add_argument_group("dates")
    add_option(
        dates, "--as-of", metavar="DATE", help="count the days before it; default: the latest"
    )
    add_option(dates, "--day-first", type=_truth, metavar="{true,false}", help="as in 31/1/2025")
    allow_negative_lists(parser)
    reading = parser.add_argument_group("how to read the file (default: told from its content)")
    add_option(reading, "--delimiter", metavar="CHARACTER")
    add_option(reading, "--decimal", choices=(".", ","), metavar="MARK")
    add_option(reading, "--header", type=_truth, metavar="{true,false}")
    add_option(reading, "--encoding", metavar="NAME")
    add_option(reading, "--sheet", metavar="NAME")
    add_option(reading, "--skip-rows", type=int, metavar="N", help="lines of titles at the top")
    add_option(reading, "--skip-footer", type=int, metavar="N", help="rows of totals at the end")
    add_option(reading, "--orient", choices=("columns", "rows"), help="what JSON keys name")
    add_option(reading, "--first-index", type=int, choices=(0, 1), help="of a LIBSVM file")


def allow_negative_lists(parser: ArgumentParser) -> None:
    """Before Python 3.14, argparse takes a value such as `-1,0` for a flag."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def json_file(text: str) -> Any:
    try:
        return json.loads(sys.stdin.buffer.read() if text == "-" else Path(text).read_bytes())
    except OSError as error:
        raise ArgumentTypeError(f"{text}: {error.strerror}") from None
    except ValueError as error:
        raise ArgumentTypeError(f"{text} is not JSON: {error}") from None


def output_path(text: str) -> Path:
    """The path is checked before the job starts, so that a typo does not waste a long solve."""
    path = Path(text)
    if text == "-" or path.is_dir():
        raise ArgumentTypeError(f"{text} is not the name of a file")
    if not path.parent.is_dir():
        raise ArgumentTypeError(f"there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ArgumentTypeError(f"{text} cannot be written")
    return path


def image_path(text: str) -> Path:
    if not text.lower().endswith((".png", ".svg")):
        raise ArgumentTypeError(f"{text} must end in .png or .svg")
    return output_path(text)


def model_path(text: str) -> Path:
    from bdca_client._outputs import model_format

    return _path_with_format(text, model_format)


def _table_path(text: str) -> Path:
    from bdca_client._outputs import table_format

    return _path_with_format(text, table_format)


def _labels_path(text: str) -> Path:
    from bdca_client._outputs import labels_format

    return _path_with_format(text, labels_format)


def _centroids_path(text: str) -> Path:
    from bdca_client._outputs import centroids_format

    return _path_with_format(text, centroids_format)


def _path_with_format(text: str, format_of: Callable[[str], str]) -> Path:
    try:
        format_of(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return output_path(text)


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ArgumentTypeError(f"{text} is neither true nor false")
    return text.lower() == "true"
