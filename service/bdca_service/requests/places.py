"""What all requests to one API process share, and how the API keys divide it."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bdca_jobs.errors import Busy
from bdca_jobs.settings import Settings

_LONGEST_PLOT_QUEUING_S = 30


class Places:
    """A fixed number of places, of which one owner holds at most `each`.

    An owner gets another only while it holds fewer than are free, so the last ones are left for
    those who have none. A place that comes free goes to the waiting owner that holds the fewest,
    and among equals to the one that was served longest ago.
    """

    def __init__(self, total: int, each: int, patience_s: float, busy: Busy) -> None:
        self._free = total
        self._each = each
        self._patience_s = patience_s
        self._busy = busy
        self._held: Counter[str] = Counter()
        self._last_served: Counter[str] = Counter()
        self._served = 0
        self._waiting: dict[str, list[asyncio.Event]] = {}

    @asynccontextmanager
    async def hold(self, owner: str) -> AsyncIterator[None]:
        """Raises `Busy` if the owner gets no place in time."""
        granted = asyncio.Event()
        self._waiting.setdefault(owner, []).append(granted)
        self._hand_out()
        try:
            try:
                async with asyncio.timeout(self._patience_s):
                    await granted.wait()
            except TimeoutError:
                # A shared instance would keep every refused request alive in its traceback.
                raise Busy(self._busy.code, self._busy.detail) from None
            yield
        finally:
            if granted.is_set():
                self._held[owner] -= 1
                self._free += 1
                self._hand_out()
            else:
                self._waiting[owner].remove(granted)

    def _hand_out(self) -> None:
        while owners := [owner for owner, waiting in self._waiting.items() if waiting]:
            owner = min(owners, key=lambda owner: (self._held[owner], self._last_served[owner]))
            if self._held[owner] >= min(self._each, self._free):
                return
            self._held[owner] += 1
            self._free -= 1
            self._served += 1
            self._last_served[owner] = self._served
            self._waiting[owner].pop(0).set()


class Lanes:
    """Each kind of work has places of its own, so that an upload never waits behind a download."""

    def __init__(self, settings: Settings) -> None:
        def busy(subject: str) -> Busy:
            return Busy("api_busy", f"too many {subject} just now")

        self.memory = Places(3, 2, settings.max_transfer_s, busy("large requests are being read"))
        """For large data that is held while it is worked on."""
        self.small_files = Places(6, 3, settings.max_transfer_s, busy("files are being read"))
        """Even a small file takes a thread, and may take a child process and swell in it."""
        self.answers = Places(12, 4, settings.max_stall_s, busy("large answers are being made"))
        """For large data that is held until its answer has been sent, at the reader's pace."""
        detail = "too many plots are being drawn; ask again shortly"
        self.plots = Places(3, 1, _LONGEST_PLOT_QUEUING_S, Busy("plots_busy", detail))
        """Each plot may hold a whole data set."""
        self.drawing = asyncio.Lock()
        """Matplotlib is not thread-safe."""
