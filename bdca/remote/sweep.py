"""`bdca sweep`: which k suits a file?"""

from argparse import Namespace

from bdca.main import Commands
from bdca.remote.arguments import EFFORTS, add_data, add_job_command, add_option


def register(commands: Commands) -> None:
    parser = add_job_command(
        commands, "sweep", "score a range of k, and suggest one", "the scores' plot"
    )
    parser.usage = "%(prog)s FILE [--k-min K] [--k-max K] [options]"
    add_option(parser, "--k-min", type=int, metavar="K", help="default: 2")
    add_option(parser, "--k-max", type=int, metavar="K", help="default: 10")
    add_option(parser, "--effort", choices=EFFORTS, help="default: balanced")
    add_data(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace) -> int:
    from bdca.remote.following import run_job

    return run_job(arguments, "sweep")
