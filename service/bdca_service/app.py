"""The application factory."""

import asyncio
import gc
import sys
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from bdca_jobs.blobs.mapping import trim_large_maps
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store
from bdca_service.requests.places import Lanes
from bdca_service.requests.recent import Recent
from bdca_service.responses.problems import add_error_handlers
from bdca_service.routes import (
    datasets,
    events,
    jobs,
    models,
    operations,
    page,
    plots,
    predict,
    results,
    submit,
)
from bdca_service.schema.reference import complete_reference
from bdca_service.server.metrics import RequestMetrics
from bdca_service.server.middleware import HeadAsGet, Observer
from bdca_service.server.prefix import PathPrefix
from bdca_service.webhooks.sender import send_webhooks

ROUTERS = (
    submit.router,
    jobs.router,
    events.router,
    results.router,
    predict.router,
    models.router,
    plots.router,
    datasets.router,
    operations.router,
    page.router,
)

_THREADS = 32
# The loop gives up the GIL at every socket call. While a thread reads a large body, each such
# call would cost it the default 5 ms to get the GIL back.
_SWITCH_INTERVAL_S = 0.0005


def create_app(settings: Settings | None = None, data_dir: Path | None = None) -> FastAPI:
    """`data_dir` is that of `bdca serve`, into which no link may lead."""
    app = FastAPIOffline(
        title="bdca",
        summary="Clustering and DC optimization as jobs: submit, follow, fetch.",
        version=version("bdca"),
        lifespan=_lifespan,
        redoc_url=None,
        static_url="/docs/assets",
        # By default the page asks a public validator about the schema.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings or Settings()
    app.state.data_dir = data_dir
    app.state.metrics = RequestMetrics()
    app.state.recent = Recent()
    app.state.lanes = Lanes(app.state.settings)
    # A request passes through these from the last to the first.
    app.add_middleware(HeadAsGet)
    if prefix := app.state.settings.root_path:
        app.add_middleware(PathPrefix, prefix=prefix, routes=app.routes)
    app.add_middleware(Observer, metrics=app.state.metrics)
    add_error_handlers(app)
    for router in ROUTERS:
        app.include_router(router)
    complete_reference(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    # A full collection holds the GIL; it need not walk the modules that were loaded by now.
    gc.freeze()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    trim_large_maps()
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
    async with Store.open(app.state.settings) as app.state.store:
        warning = asyncio.create_task(app.state.store.warn_if_forgetful())
        sender = asyncio.create_task(send_webhooks(app.state.store.deliveries, app.state.settings))
        yield
        sender.cancel()
        await asyncio.wait([sender])
        warning.cancel()
