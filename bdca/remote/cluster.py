"""`bdca cluster`: find k centroids in a file."""

from argparse import Namespace
from typing import Any

from bdca.main import Commands
from bdca.remote.arguments import (
    EFFORTS,
    PUBLISHED_ALGORITHMS,
    add_data,
    add_job_command,
    add_option,
    add_params,
    json_file,
    output_path,
)


def register(commands: Commands) -> None:
    parser = add_job_command(
        commands, "cluster", "find k centroids in a file", "the clusters' plot"
    )
    parser.usage = "%(prog)s FILE -k K [options]"
    parser.add_argument(
        "--labels", type=output_path, metavar="OUT.csv", help="save each row's label"
    )
    add_option(parser, "-k", type=int, required=True, help="the number of clusters")
    add_option(parser, "--effort", choices=EFFORTS, help="of `auto` (default: balanced)")
    add_option(parser, "--algorithm", choices=("auto", *PUBLISHED_ALGORITHMS), help="default: auto")
    add_option(
        parser,
        "--init",
        type=_start,
        help="kmeans++, uniform, or a JSON file: k centres, or an earlier run's --json",
    )
    add_option(parser, "--trace", choices=("summary", "full"), help="full keeps every iterate")
    add_params(parser)
    add_data(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.session import run_job

    return run_job(arguments, "clustering", plot="clusters")


def _start(text: str) -> Any:
    if text in ("kmeans++", "uniform"):
        return text
    content = json_file(text)
    return content.get("centroids", content) if isinstance(content, dict) else content
