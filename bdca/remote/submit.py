"""The commands that submit a job: `bdca cluster`, `sweep`, `toy` and `compare`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from functools import partial
from typing import Any

from bdca.main import Commands
from bdca.remote.arguments import (
    add_clustering_outputs,
    add_command,
    add_file,
    add_option,
    allow_negative_lists,
    image_path,
    json_file,
    names,
)

_PUBLISHED = ("dca", "bdca", "dca_plus", "bdca_plus")
_TRANSFORMS = ("none", "auto", "standardize", "unit_length", "lonlat")
_EFFORTS = ("fast", "balanced", "thorough")


def register_cluster(commands: Commands) -> None:
    parser = _add_job_command(
        commands, "cluster", "find k centroids in a file", "the clusters' plot"
    )
    parser.usage = "%(prog)s FILE -k K [options]"
    add_clustering_outputs(parser)
    add_option(parser, "-k", type=int, help="the number of clusters")
    add_option(parser, "--effort", choices=_EFFORTS, help="of `auto` (default: balanced)")
    add_option(parser, "--algorithm", choices=("auto", *_PUBLISHED), help="default: auto")
    _add_fitting(parser)
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--init",
        type=_start,
        help="kmeans++, uniform, or a JSON file: k centres, or an earlier run's --model or --json",
    )
    add_option(start, "--model-id", metavar="ID", help="start from a kept model or an earlier job")
    add_option(parser, "--cluster-names", type=names, metavar="A,B", help="of the start's centres")
    add_option(parser, "--trace", choices=("summary", "full"), help="full keeps every iterate")
    limits = parser.add_argument_group("limits on each cluster, for `auto`")
    add_option(limits, "--min-size", type=int, metavar="N", help="the least number of rows")
    add_option(limits, "--max-size", type=int, metavar="N", help="the greatest number of rows")
    add_option(limits, "--equal-sizes", nargs=0, const=True, help="sizes differ by one at most")
    add_option(limits, "--max-weight", type=float, metavar="W", help="the greatest total weight")
    _add_params(parser)
    _add_data(parser)
    parser.set_defaults(run=partial(_run_cluster, parser))


def register_sweep(commands: Commands) -> None:
    parser = _add_job_command(
        commands, "sweep", "score a range of k, and suggest one", "the scores' plot"
    )
    parser.usage = "%(prog)s FILE [--k-min K] [--k-max K] [options]"
    add_option(parser, "--k-min", type=int, metavar="K", help="default: 2")
    add_option(parser, "--k-max", type=int, metavar="K", help="default: 10")
    add_option(parser, "--effort", choices=_EFFORTS, help="default: balanced")
    _add_fitting(parser)
    _add_data(parser)
    parser.set_defaults(run=partial(_run, "sweep"))


def register_toy(commands: Commands) -> None:
    parser = _add_job_command(
        commands, "toy", "minimize a small DC function", "the plot of the path or the basins"
    )
    parser.usage = "%(prog)s (--start X,Y | --starts N) [options]"
    allow_negative_lists(parser)
    origin = parser.add_mutually_exclusive_group(required=True)
    add_option(origin, "--start", type=numbers, metavar="X,Y", help="the point to start from")
    add_option(origin, "--starts", type=int, metavar="N", help="count where N random starts end")
    add_option(parser, "--box", type=box, metavar="LOW,HIGH", help="of the starts; B is -B,B")
    add_option(parser, "--algorithm", choices=_PUBLISHED, help="default: bdca_plus")
    add_option(
        parser, "--problem", type=json_file, metavar="FILE.json", help="default: the paper's"
    )
    _add_params(parser)
    parser.set_defaults(run=partial(_run, "toy"))


def register_compare(commands: Commands) -> None:
    parser = _add_job_command(
        commands, "compare", "run several algorithms from the same starts", "the runs' plot"
    )
    parser.usage = "%(prog)s FILE -k K,K [options]"
    add_option(
        parser, "-k", type=integers, required=True, metavar="K,K", help="numbers of clusters"
    )
    add_option(parser, "--algorithms", type=names, metavar="A,B", help="default: dca,bdca_plus")
    add_option(parser, "--starts", type=int, metavar="N", help="for each k (default: 10)")
    add_option(parser, "--effort", choices=_EFFORTS, help="of `auto` (default: balanced)")
    _add_params(parser)
    _add_data(parser)
    parser.set_defaults(run=partial(_run, "comparison"))


def _add_job_command(commands: Commands, name: str, summary: str, plot: str) -> ArgumentParser:
    parser = add_command(commands, name, summary)
    parser.set_defaults(options={}, file=None, out=None, model=None, labels=None, centroids=None)
    parser.set_defaults(profile=False)
    parser.add_argument("--plot", type=image_path, metavar="OUT.png", help=f"save {plot}; or .svg")
    add_option(parser, "--name", help="what listings call the job (default: its file's name)")
    add_option(parser, "--webhook", metavar="URL", help="the service calls it when the job ends")
    add_option(
        parser, "--priority", choices=("low", "normal", "high"), help="among this key's jobs"
    )
    add_option(parser, "--seed", type=int, metavar="N", help="for the random choices (default: 0)")
    add_option(
        parser,
        "--time-limit",
        dest="time_limit_s",
        type=float,
        metavar="SECONDS",
        help="stop then, with the best so far",
    )
    add_option(parser, "--max-iterations", type=int, metavar="N", help="stop after that many")
    return parser


def _add_fitting(parser: ArgumentParser) -> None:
    add_option(parser, "--metric", choices=("euclidean", "cosine"), help="default: euclidean")
    add_option(
        parser, "--outliers", type=float, metavar="SHARE", help="leave out the farthest rows"
    )


def _add_params(parser: ArgumentParser) -> None:
    add_option(
        parser,
        "--param",
        dest="params",
        type=_parameter,
        metavar="NAME=VALUE",
        help="a parameter of the published algorithms, such as basis=d2; may be repeated",
    )


def _add_data(parser: ArgumentParser) -> None:
    data = parser.add_argument_group("what to use")
    add_option(data, "--columns", type=names, metavar="A,B", help="default: the numeric ones")
    add_option(data, "--weights", metavar="COLUMN", help="each row's weight")
    add_option(data, "--id-column", metavar="COLUMN", help="a key, which the labels carry")
    add_option(data, "--not-missing", type=names, metavar="A,B", help="categories such as NA")
    add_option(data, "--transform", choices=_TRANSFORMS, help="auto suits most tables")
    add_option(data, "--log-columns", type=names, metavar="A,B", help="compress these first")
    add_file(parser)


def _run(kind: str, arguments: Namespace) -> int:
    from bdca.remote.following import run_job

    return run_job(arguments, kind)


def _run_cluster(parser: ArgumentParser, arguments: Namespace) -> int:
    arguments.options = (arguments.init or {}) | arguments.options
    if not arguments.options.keys() & {"k", "model_id"}:
        parser.error("the following arguments are required: -k")
    return _run("clustering", arguments)


def _start(text: str) -> dict[str, Any]:
    """The options that `--init` stands for. Other flags override them."""
    if text in ("kmeans++", "uniform"):
        return {"init": text}
    match content := json_file(text):
        case {"format": _}:
            return _start_of_model(text, content)
        case {"centroids": list(centroids)}:
            return {"k": len(centroids), "init": centroids, "init_columns": content.get("columns")}
        case {"centroids": None}:
            raise ArgumentTypeError(f"{text} lists no centroids; give its job with --model-id")
    return {"init": content}


def _start_of_model(path: str, document: dict[str, Any]) -> dict[str, Any]:
    from bdca_jobs.specs.clustering import start_from
    from bdca_tabular.messages import Invalid
    from bdca_tabular.model import Model

    try:
        return start_from(Model.from_document(document))
    except Invalid as error:
        raise ArgumentTypeError(f"{path}: {error}") from None


def box(text: str) -> float | list[float]:
    return numbers(text) if "," in text else float(text)


def numbers(text: str) -> list[float]:
    return [float(number) for number in names(text)]


def integers(text: str) -> list[int]:
    return [int(number) for number in names(text)]


def _parameter(text: str) -> dict[str, float | str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text} is not of the form NAME=VALUE")
    try:
        return {name: float(value)}
    except ValueError:
        return {name: value}
