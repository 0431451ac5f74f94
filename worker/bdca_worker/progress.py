"""Collects a part's iterates, so that the solver pays for one append and never for Redis."""

from collections import deque

from bdca_jobs.settings import Settings
from bdca_jobs.store.claims import Iterate, ProgressReport
from bdca_solver.results import Progress

_LONGEST_NUMBER_BYTES = 25
_USUAL_NUMBER_BYTES = 18


class ProgressBuffer:
    """The solver's thread calls `add` and `advance`; the event loop calls the rest."""

    def __init__(self, settings: Settings, *, with_x: bool) -> None:
        self._settings = settings
        self._with_x = with_x
        self._room = settings.max_trace_entries
        self._arrivals: deque[Iterate] = deque()
        self._unstored: list[Iterate] = []
        self._share = 0.0
        self._thinned = False

    def add(self, now: Progress) -> None:
        if self._with_x:
            self._fit_to(now.x.size)
        x = now.x if self._with_x else None
        self._arrivals.append(
            (now.iteration, now.seconds, now.objective, now.step, now.step_size, x)
        )
        if now.fraction is not None:
            self._share = now.fraction

    def advance(self, share: float) -> None:
        self._share = share

    def report(self, *, done: bool = False) -> ProgressReport:
        """All that is not known to be stored. The store skips what it has seen already."""
        arrivals = [self._arrivals.popleft() for _ in range(len(self._arrivals))]
        self._unstored = self._unstored + arrivals
        # Hold no more than a whole trace may, however fast the solver or slow the store.
        while len(self._unstored) > self._room:
            self._unstored = [*self._unstored[:-1:2], self._unstored[-1]]
            self._thinned = True
        return ProgressReport(1.0 if done else self._share, self._unstored, self._thinned)

    def mark_stored(self, report: ProgressReport) -> None:
        # If they differ, a later report has taken these iterates along.
        if self._unstored is report.iterates:
            self._unstored = []

    def _fit_to(self, numbers: int) -> None:
        """A trace must have room for two iterates, its start and its end, to hold any."""
        max_bytes = self._settings.max_trace_bytes
        if 2 * numbers * _LONGEST_NUMBER_BYTES > max_bytes:
            self._with_x, self._thinned = False, True
        else:
            self._room = min(self._room, max_bytes // (numbers * _USUAL_NUMBER_BYTES))
