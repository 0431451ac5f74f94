"""The commands that call a running service, one module each."""

from bdca.main import Commands
from bdca.remote import cluster, compare, jobs, sweep, toy


def register(commands: Commands) -> None:
    for command in (cluster, sweep, toy, compare, jobs):
        command.register(commands)
