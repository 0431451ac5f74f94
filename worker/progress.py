"""Collects a step's iterates, so that the solver pays for one append and never for Redis."""

import math
from collections import deque

from jobs.settings import Settings
from jobs.store.claims import Iterate, Report
from jobs.store.connection import to_json
from solver.results import Progress

_LONGEST_NUMBER_BYTES = 25
_USUAL_NUMBER_BYTES = 18


class ProgressBuffer:
    """The solver's thread calls `add` and `advance`; the event loop calls the rest."""

    def __init__(self, settings: Settings, *, with_x: bool) -> None:
        self._settings = settings
        self._with_x = with_x
        self._arrivals: deque[Progress] = deque()
        self._unstored: list[Progress] = []
        self._share = 0.0
        self._thinned = False
        self.add = self._arrivals.append

    def advance(self, share: float) -> None:
        self._share = float(share)

    def report(self, *, done: bool = False) -> Report:
        """All that is not known to be stored. The store skips what it has seen already."""
        arrivals = [self._arrivals.popleft() for _ in range(len(self._arrivals))]
        if arrivals and arrivals[-1].fraction is not None:
            self.advance(arrivals[-1].fraction)
        self._unstored += [progress for progress in arrivals if math.isfinite(progress.objective)]
        if self._unstored:
            self._bound()
        iterates = [self._encode(progress) for progress in self._unstored]
        return Report(1.0 if done else self._share, iterates, self._thinned)

    def mark_stored(self, report: Report) -> None:
        if report.iterates:
            last = report.iterates[-1][0]
            self._unstored = [progress for progress in self._unstored if progress.iteration > last]

    def _bound(self) -> None:
        """Hold no more than a whole trace may, however fast the solver or slow the store."""
        max_bytes, numbers = self._settings.max_trace_bytes, self._unstored[0].x.size
        if self._with_x and 2 * numbers * _LONGEST_NUMBER_BYTES > max_bytes:
            self._with_x, self._thinned = False, True
        room = self._settings.max_trace_entries
        if self._with_x:
            room = min(room, max_bytes // (numbers * _USUAL_NUMBER_BYTES))
        while len(self._unstored) > room:
            self._unstored = [*self._unstored[:-1:2], self._unstored[-1]]
            self._thinned = True

    def _encode(self, progress: Progress) -> Iterate:
        fields: dict[str, object] = {"step": progress.step, "step_size": progress.step_size}
        if self._with_x:
            fields["x"] = progress.x
        objective = repr(float(progress.objective))
        return progress.iteration, progress.seconds, objective, to_json(fields).decode()
