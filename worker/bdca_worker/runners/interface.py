"""What a kind of job gives the worker, and what it gets from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from bdca_jobs.settings import Settings
from bdca_solver.results import Progress
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import Prepared, prepare
from bdca_tabular.table import Table


@dataclass(frozen=True, slots=True, kw_only=True)
class RunContext:
    """One part's view of its job."""

    request: Document
    parts: int
    data: Bundle | None
    """The job's data set. Other jobs share it, so its arrays are read-only."""
    settings: Settings
    threads: Callable[[], int]
    """How many threads the part may use just now; it changes as neighbours come and go."""
    cancelled: Callable[[], bool]
    """Cheap. Once it is true, return the best so far within a fraction of a second."""
    abandoned: Callable[[], bool]
    """Whether even that is no longer wanted. A part without one raises `CancelledError`."""
    callback: Callable[[Progress], None]
    """Adds an iterate to the trace, with `x` if the request's `trace` is `full`.

    The trace of a job with several parts keeps only what improves on all of them, so a job
    whose parts have unlike objectives calls `advance` instead.
    """
    advance: Callable[[float], None]
    """Says what share of this part is done, without a trace entry."""

    @property
    def max_iterations(self) -> int:
        return int(self.request.get("max_iterations") or self.settings.max_iterations)

    def time_limit_s(self, runs: int = 1) -> float:
        """For one of so many runs, which share the time that a part may take."""
        longest_s = self.settings.max_time_limit_s / runs
        return float(min(self.request.get("time_limit_s") or longest_s, longest_s))

    def prepared(self, options: DataOptions) -> Prepared:
        assert self.data is not None
        return prepare(Table.from_bundle(self.data), options)


class Runner(Protocol):
    """A module that runs one kind of job.

    `run_part` and `combine` may run more than once, and must give the same answer each time.
    An `InputError` or an `Invalid` fails the job, and its message is shown to the caller.
    """

    def run_part(self, context: RunContext, index: int) -> Bundle:
        """Compute one of the job's `context.parts` independent parts."""

    def combine(self, context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
        """Make the job's result from its parts' outputs, given in order of index.

        After a cancel some parts are cut short and some are missing, but never all. A result
        that a cancel cut short has the `stop_reason` "cancelled", which sets the job's status.
        """
