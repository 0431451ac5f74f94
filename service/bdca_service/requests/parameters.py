"""Parameters that several routes share."""

from typing import Annotated

from fastapi import Header, Query

MAX_POSITION = 2**53

Wait = Annotated[
    float,
    Query(ge=0, le=60, description="Hold the answer until the job ends, for this many seconds."),
]
After = Annotated[
    int, Query(ge=0, le=MAX_POSITION, description="Start after the trace entry with this `seq`.")
]
Before = Annotated[
    int | None, Query(ge=0, le=MAX_POSITION, description="The `next` of the previous page.")
]
PageSize = Annotated[int, Query(ge=1, le=1000)]
IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="A repeat with this key makes nothing new."),
]
