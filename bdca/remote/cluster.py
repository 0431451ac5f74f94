"""`bdca cluster`: find k centroids in a file."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from functools import partial
from typing import Any

from bdca.main import Commands
from bdca.remote.arguments import (
    EFFORTS,
    PUBLISHED_ALGORITHMS,
    add_clustering_outputs,
    add_data,
    add_job_command,
    add_option,
    add_params,
    json_file,
)


def register(commands: Commands) -> None:
    parser = add_job_command(
        commands, "cluster", "find k centroids in a file", "the clusters' plot"
    )
    parser.usage = "%(prog)s FILE -k K [options]"
    add_clustering_outputs(parser)
    add_option(parser, "-k", type=int, help="the number of clusters")
    add_option(parser, "--effort", choices=EFFORTS, help="of `auto` (default: balanced)")
    add_option(parser, "--algorithm", choices=("auto", *PUBLISHED_ALGORITHMS), help="default: auto")
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--init",
        type=_start,
        help="kmeans++, uniform, or a JSON file: k centres, or an earlier run's --model or --json",
    )
    add_option(start, "--model-id", metavar="ID", help="start from a kept model or an earlier job")
    add_option(parser, "--trace", choices=("summary", "full"), help="full keeps every iterate")
    limits = parser.add_argument_group("limits on each cluster, for `auto`")
    add_option(limits, "--min-size", type=int, metavar="N", help="the least number of rows")
    add_option(limits, "--max-size", type=int, metavar="N", help="the greatest number of rows")
    add_option(limits, "--equal-sizes", nargs=0, const=True, help="sizes differ by one at most")
    add_option(limits, "--max-weight", type=float, metavar="W", help="the greatest total weight")
    add_params(parser)
    add_data(parser)
    parser.set_defaults(run=partial(run, parser))


def run(parser: ArgumentParser, arguments: Namespace) -> int:
    from bdca.remote.following import run_job

    arguments.options = (arguments.init or {}) | arguments.options
    if not arguments.options.keys() & {"k", "model_id"}:
        parser.error("the following arguments are required: -k")
    return run_job(arguments, "clustering")


def _start(text: str) -> dict[str, Any]:
    """The options that `--init` stands for. Other flags override them."""
    if text in ("kmeans++", "uniform"):
        return {"init": text}
    match content := json_file(text):
        case {"format": _}:
            return _start_of_model(text, content)
        case {"centroids": list(centroids)}:
            return {"k": len(centroids), "init": centroids, "init_columns": content.get("columns")}
    return {"init": content}


def _start_of_model(path: str, document: dict[str, Any]) -> dict[str, Any]:
    from bdca_jobs.specs.clustering import start_from
    from bdca_tabular.messages import Invalid
    from bdca_tabular.model import Model

    try:
        return start_from(Model.from_document(document))
    except Invalid as error:
        raise ArgumentTypeError(f"{path}: {error}") from None
