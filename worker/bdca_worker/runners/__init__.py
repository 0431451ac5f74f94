"""One module for each kind of job."""

from bdca_worker.runners import clustering, comparison, sweep, toy
from bdca_worker.runners.interface import Runner

RUNNERS: dict[str, Runner] = {
    "clustering": clustering,
    "toy": toy,
    "comparison": comparison,
    "sweep": sweep,
}
