"""A bound on the answers that take long to compute or to send, such as a large table.

They hold their data all that time. Their places are apart from `Caller.memory_permit`, so that
uploads do not wait behind them.
"""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack
from typing import Annotated

from fastapi import Depends, Request

from bdca_jobs.errors import Busy
from bdca_service.requests.caller import turn

PLACES = 4

Enter = Callable[[], Awaitable[None]]
"""Takes a place, which is held until the whole answer has been sent."""


async def _lane(request: Request) -> AsyncIterator[Enter]:
    state = request.app.state
    async with AsyncExitStack() as held:

        async def enter() -> None:
            busy = Busy("api_busy", "too many large answers are being made just now")
            await held.enter_async_context(turn(state.slow_lane, state.settings.max_stall_s, busy))

        yield enter


SlowLane = Annotated[Enter, Depends(_lane)]
