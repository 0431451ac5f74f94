"""A bound on the answers that take long to compute or to send, such as a large table.

They hold their data all that time. Their places are apart from `Caller.memory_permit`, so that
uploads do not wait behind them.
"""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from bdca_jobs.errors import Busy

PLACES = 4


@dataclass(slots=True)
class Lane:
    _places: asyncio.Semaphore
    _patience_s: float
    _has_place: bool = False

    async def enter(self) -> None:
        """Take a place, and hold it until the whole answer has been sent."""
        try:
            async with asyncio.timeout(self._patience_s):
                self._has_place = await self._places.acquire()
        except TimeoutError:
            raise Busy("api_busy", "too many large answers are being made just now") from None

    def leave(self) -> None:
        if self._has_place:
            self._places.release()


async def _lane(request: Request) -> AsyncIterator[Lane]:
    state = request.app.state
    lane = Lane(state.slow_lane, state.settings.max_stall_s)
    try:
        yield lane
    finally:
        lane.leave()


SlowLane = Annotated[Lane, Depends(_lane)]
