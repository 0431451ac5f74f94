"""Health checks and metrics."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from bdca_jobs.errors import Unavailable
from bdca_service.requests.caller import Admitted
from bdca_service.responses.problems import problems
from bdca_service.server.metrics import StoreMetrics
from bdca_tabular.documents import Output

router = APIRouter(tags=["operations"])


class Health(Output):
    status: Literal["ok"]


@router.get("/health/live")
async def live() -> Health:
    """This process answers."""
    return Health(status="ok")


@router.get("/health/ready", responses={503: problems()[503]})
async def ready(request: Request) -> Health:
    """A job submitted now would be kept and run."""
    await request.app.state.store.require_room()
    if not await request.app.state.store.workers():
        raise Unavailable("no_worker", "the store answers, but no worker is ready")
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse, responses=problems())
async def metrics(request: Request, caller: Admitted) -> PlainTextResponse:
    """Prometheus metrics. While `bdca_store_up` is 0, the store's figures are absent."""
    statistics = None
    with suppress(Unavailable):
        statistics = await caller.store.statistics()
    deployment = generate_latest(StoreMetrics(statistics))
    process = generate_latest(request.app.state.metrics.registry)
    return PlainTextResponse(deployment + process, media_type=CONTENT_TYPE_PLAIN_0_0_4)
