"""One module for each kind of job."""

from worker.runners import comparison, toy
from worker.runners.interface import Runner

RUNNERS: dict[str, Runner] = {"toy": toy, "comparison": comparison}
