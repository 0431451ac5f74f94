"""The commands that call a running service, one module each."""

from cli.main import Commands
from cli.remote import cluster, compare, jobs, sweep, toy


def register(commands: Commands) -> None:
    for command in (cluster, sweep, toy, compare, jobs):
        command.register(commands)
