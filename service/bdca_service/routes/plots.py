"""A job's plots, as PNG or SVG."""

import asyncio
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Response

from bdca_service.plots.sources import ImageFormat, PlotName, Source, gather, require_plot
from bdca_service.requests.caller import Admitted
from bdca_service.responses.answers import Whole
from bdca_service.responses.problems import problems

_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}

Width = Annotated[
    int | None,
    Query(ge=280, le=1600, description="The width at which you will show it, in CSS pixels."),
]

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"])


@router.get(
    "/plots/{name}.{format}",
    response_class=Response,
    responses={
        200: {"description": "The image", "content": {kind: {} for kind in _MEDIA_TYPES.values()}},
        **problems(404, 409, 410, 429),
    },
)
async def get_plot(
    job_id: str,
    name: PlotName,
    format: ImageFormat,
    caller: Admitted,
    width: Width = None,
) -> Response:
    """A clustering job has `clusters`, `profile`, `convergence` and, with `trace=full`, `path`. A
    toy job has `path` and `convergence` from one start, or `basins` from many. A comparison and a
    sweep each have the plot of their name. Any other is a 409.
    """
    job = await caller.job(job_id)
    require_plot(job, name)
    async with caller.lanes.plots.hold(caller.owner):
        source = replace(await gather(caller, job, name), width=width)
        async with caller.lanes.drawing:
            image = await asyncio.to_thread(_render, name, source, format)
    return Whole(image, media_type=_MEDIA_TYPES[format])


def _render(name: PlotName, source: Source, image_format: ImageFormat) -> bytes:
    # Imported on first use, and in this thread, so that matplotlib stalls no other request.
    from bdca_service.plots.render import render

    return render(name, source, image_format)
