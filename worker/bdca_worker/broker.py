"""Celery's connection to Redis, made to read the same URL as the store and to outlast its faults.

The classes here extend methods of Celery and Kombu that have no setting in their place.
"""

import logging
import mmap
import time
from typing import Any

import redis
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.transport import redis as kombu_redis
from redis.connection import parse_url

logger = logging.getLogger(__name__)

TASK = "bdca.run"
_RECONNECT_S = 0.5
_FIRST_POLL_S = 0.01
_POLL_OVERDUE_S = 3
"""Redis answers each poll of the queue within a second."""
_KOMBUS_OPTIONS = (
    "connection_class",
    "max_connections",
    "socket_timeout",
    "socket_connect_timeout",
    "health_check_interval",
)


class QueueContact:
    """When Redis last answered a poll of the queue. The worker's processes all see this memory."""

    def __init__(self) -> None:
        self._answered_at = memoryview(mmap.mmap(-1, 8)).cast("d")
        self._answered_at[0] = -_POLL_OVERDUE_S
        self._logged_error: str | None = None

    @property
    def is_recent(self) -> bool:
        return time.monotonic() - self._answered_at[0] < _POLL_OVERDUE_S

    def record_answer(self) -> None:
        self._answered_at[0] = time.monotonic()
        self._logged_error = None

    def record_error(self, error: Exception) -> None:
        """Log the error, unless it only repeats the last one."""
        if str(error) != self._logged_error:
            self._logged_error = str(error)
            logger.warning("cannot take jobs from Redis, and will keep trying: %s", error)


def broker_configuration(redis_url: str, contact: QueueContact) -> dict[str, Any]:
    """The part of Celery's configuration that says how to reach the queue."""

    class Channel(_Channel):
        url, queue_contact = redis_url, contact

    class SteadyConsumer(_Consumer):
        queue_contact = contact

    return {
        # Kombu warns if it has no host of its own. The channel never uses this one.
        "broker_url": "redis://unused",
        "broker_transport": type("Transport", (_Transport,), {"Channel": Channel}),
        "worker_consumer": SteadyConsumer,
        "broker_connection_retry_on_startup": True,
        "broker_channel_error_retry": True,
        "broker_transport_options": {
            # Leases bring back lost work; Celery's own redelivery would only repeat it.
            "ack_emulation": False,
            "priority_steps": [0],
            "socket_timeout": 5,
            "socket_connect_timeout": 5,
            "health_check_interval": 5,
        },
    }


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    url: str
    queue_contact: QueueContact

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        # Kombu's own reading of a URL loses options, and accepts any TLS certificate.
        options: dict[str, Any] = parse_url(self.url)  # type: ignore[no-untyped-call]
        self.connection_class = options.pop("connection_class", redis.Connection)
        kombus = super()._connparams(asynchronous)
        kept = {name: kombus[name] for name in _KOMBUS_OPTIONS}
        return {"db": 0} | options | kept | {"protocol": 2}

    def _brpop_start(self, timeout: float | None = None) -> None:
        # A worker is ready from the first answer on, so that one should come at once.
        super()._brpop_start(timeout if self.queue_contact.is_recent else _FIRST_POLL_S)

    def _brpop_read(self, **options: Any) -> Any:
        try:
            super()._brpop_read(**options)
        except kombu_redis.Empty:
            self.queue_contact.record_answer()
            raise
        except (ValueError, TypeError, KeyError, RecursionError):
            logger.warning("dropped a malformed message from the queue")
        self.queue_contact.record_answer()
        return True


class _Transport(kombu_redis.Transport):  # type: ignore[misc]
    def _deliver(self, message: object, queue: str) -> None:
        """Any message only wakes a slot. Celery would obey its headers, or crash on them."""
        match message:
            case {"body": str(), "headers": {"id": str(message_id)}}:
                vetted = {
                    "body": "[[], {}, {}]",
                    "content-type": "application/json",
                    "content-encoding": "utf-8",
                    "headers": {"task": TASK, "id": message_id},
                    "properties": {"delivery_tag": message_id, "delivery_info": {}},
                }
                super()._deliver(vetted, queue)
            case _:
                raise ValueError("the message is not one of ours")


class _Consumer(Consumer):  # type: ignore[misc]
    """Reconnects at a steady pace, and logs each cause of failure once."""

    queue_contact: QueueContact

    def ensure_connected(self, conn: Any) -> Any:
        # Celery's pauses grow to 30 s, for which a worker would idle beside a recovered store.
        return conn.ensure_connection(
            errback=lambda error, _: self.queue_contact.record_error(error),
            interval_start=_RECONNECT_S,
            interval_step=0,
            interval_max=_RECONNECT_S,
            callback=maybe_shutdown,
        )

    def on_connection_error_before_connected(self, exc: Exception) -> None:
        # Redis answers with errors, as when its disk is full; Celery would retry without a pause.
        self.queue_contact.record_error(exc)
        time.sleep(_RECONNECT_S)

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        super().on_connection_error_after_connected(exc)
        # A node that has become a replica accepts the connection, and refuses each poll.
        time.sleep(_RECONNECT_S)
