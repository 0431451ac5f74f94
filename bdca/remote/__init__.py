"""The commands that call a running service, one module each."""

from bdca.main import Commands
from bdca.remote import cluster, compare, jobs, models, predict, sweep, toy


def register(commands: Commands) -> None:
    for command in (cluster, predict, sweep, toy, compare, jobs, models):
        command.register(commands)
