"""`bdca compare`: several algorithms from the same starts."""

from argparse import Namespace

from bdca.main import Commands
from bdca.remote.arguments import (
    EFFORTS,
    add_data,
    add_job_command,
    add_option,
    add_params,
    integers,
    names,
)


def register(commands: Commands) -> None:
    parser = add_job_command(
        commands, "compare", "run several algorithms from the same starts", "the runs' plot"
    )
    parser.usage = "%(prog)s FILE -k K,K [options]"
    add_option(
        parser, "-k", type=integers, required=True, metavar="K,K", help="numbers of clusters"
    )
    add_option(parser, "--algorithms", type=names, metavar="A,B", help="default: dca,bdca_plus")
    add_option(parser, "--starts", type=int, metavar="N", help="for each k (default: 10)")
    add_option(parser, "--effort", choices=EFFORTS, help="of `auto` (default: balanced)")
    add_params(parser)
    add_data(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.following import run_job

    return run_job(arguments, "comparison")
