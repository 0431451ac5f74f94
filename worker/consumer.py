"""Celery's consumer, with a steady pace of reconnecting."""

import time
from typing import Any

from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

_PAUSE_S = 0.5


class SteadyConsumer(Consumer):  # type: ignore[misc]
    """Celery has no settings for these. The store logs an outage once, so they log nothing."""

    def ensure_connected(self, conn: Any) -> Any:
        # Celery's pauses grow to 30 s, for which a worker would idle beside a recovered store.
        return conn.ensure_connection(
            interval_start=_PAUSE_S, interval_step=0, interval_max=_PAUSE_S, callback=maybe_shutdown
        )

    def on_connection_error_before_connected(self, exc: Exception) -> None:
        # Redis answers with errors, as when its disk is full; Celery would retry without a pause.
        time.sleep(_PAUSE_S)
