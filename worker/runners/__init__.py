"""One module for each kind of job."""

from worker.runners.interface import Runner

RUNNERS: dict[str, Runner] = {}
