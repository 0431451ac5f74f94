"""The commands that call a running service."""

from bdca.main import Commands
from bdca.remote import jobs, models, predict, submit


def register(commands: Commands) -> None:
    submit.register_cluster(commands)
    predict.register(commands)
    submit.register_sweep(commands)
    submit.register_toy(commands)
    submit.register_compare(commands)
    jobs.register(commands)
    models.register(commands)
