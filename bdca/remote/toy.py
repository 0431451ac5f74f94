"""`bdca toy`: minimize the paper's example, or a problem of its family."""

from argparse import Namespace

from bdca.main import Commands
from bdca.remote.arguments import (
    PUBLISHED_ALGORITHMS,
    add_job_command,
    add_option,
    add_params,
    allow_negative_lists,
    json_file,
    names,
)


def register(commands: Commands) -> None:
    parser = add_job_command(
        commands, "toy", "minimize a small DC function", "the plot of the path or the basins"
    )
    parser.usage = "%(prog)s (--start X,Y | --starts N) [options]"
    allow_negative_lists(parser)
    origin = parser.add_mutually_exclusive_group(required=True)
    add_option(origin, "--start", type=numbers, metavar="X,Y", help="the point to start from")
    add_option(origin, "--starts", type=int, metavar="N", help="count where N random starts end")
    add_option(parser, "--box", type=box, metavar="LOW,HIGH", help="of the starts; B is -B,B")
    add_option(parser, "--algorithm", choices=PUBLISHED_ALGORITHMS, help="default: bdca_plus")
    add_option(
        parser, "--problem", type=json_file, metavar="FILE.json", help="default: the paper's"
    )
    add_params(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.following import run_job

    return run_job(arguments, "toy")


def box(text: str) -> float | list[float]:
    return numbers(text) if "," in text else float(text)


def numbers(text: str) -> list[float]:
    return [float(number) for number in names(text)]
