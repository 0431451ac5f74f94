"""Sending the deliveries that are due. Every API process that allows webhooks takes part.

The store holds all state, so a crash loses nothing: at worst, a receiver is called twice.
"""

import asyncio
import base64
import hmac
import logging
import random
import ssl
import time
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus

import httpx

from bdca_jobs import logs
from bdca_jobs.errors import Unavailable
from bdca_jobs.records import Job
from bdca_jobs.settings import Settings
from bdca_jobs.store.deliveries import Deliveries, Delivery
from bdca_service.responses.answers import describe_job, encode
from bdca_service.webhooks.hosts import allowed_url
from bdca_tabular.messages import Refusal

log = logging.getLogger(__name__)

_TIMEOUT_S = 15
_LEASE_S = _TIMEOUT_S + 5
_FIRST_RETRY_S, _LONGEST_RETRY_S = 5, 3600
_CALLS_AT_ONCE = 256
_SECRET_BYTES = range(24, 65)
_POLL_S = 2
"""The store announces new deliveries. Polling covers the times when it could not."""


async def send_webhooks(deliveries: Deliveries, settings: Settings) -> None:
    """Runs until it is cancelled."""
    if settings.webhook_secret and (size := len(_key(settings))) not in _SECRET_BYTES:
        log.warning(
            "BDCA_WEBHOOK_SECRET holds %d bytes, but Standard Webhooks asks for 24 to 64; "
            "make one with `echo whsec_$(head -c 32 /dev/urandom | base64)`",
            size,
        )
    if not settings.webhook_hosts:
        return
    # Unlike a client, a bare transport follows no redirect, keeps no cookie and uses no proxy.
    transport = httpx.AsyncHTTPTransport(
        verify=ssl.create_default_context(),
        limits=httpx.Limits(max_connections=None, max_keepalive_connections=0),
    )
    async with transport:
        await _Sender(deliveries, settings, transport).run()


def retry_delay_s(attempt: int, retry_after: str = "") -> float:
    """The pause after a failed attempt: 5 s, doubling up to an hour, or what the receiver asks."""
    backoff_s = _FIRST_RETRY_S * 2 ** min(attempt - 1, 16)
    # The jitter spreads out deliveries that failed together.
    return float(
        min(max(backoff_s, _asked_s(retry_after)), _LONGEST_RETRY_S) * random.uniform(1, 1.1)
    )


def _asked_s(retry_after: str) -> float:
    """The header holds seconds or a date. Anything else asks for nothing."""
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(retry_after):
            return mktime_tz(date) - time.time()
    return float(retry_after) if retry_after.isdecimal() else 0


def signed_request(job: Job, settings: Settings) -> httpx.Request:
    """Only the time in the headers, and with it the signature, differs between attempts."""
    assert job.webhook is not None
    data = describe_job(job, settings.root_path)
    body = encode({"type": f"job.{job.status}", "timestamp": job.finished_at, "data": data})
    sent_at = str(int(time.time()))
    signed = f"{job.webhook.id}.{sent_at}.".encode() + body
    headers = {
        "content-type": "application/json",
        "user-agent": "bdca",
        "webhook-id": job.webhook.id,
        "webhook-timestamp": sent_at,
        "webhook-signature": _signature(signed, _key(settings)),
    }
    # The list of hosts may have changed since the job was accepted.
    url = allowed_url(job.webhook.url, settings)
    return httpx.Request("POST", url, headers=headers, content=body)


def _key(settings: Settings) -> bytes:
    assert settings.webhook_secret is not None
    secret = settings.webhook_secret.get_secret_value()
    # A secret may come without its padding, and the decoder ignores any that is not needed.
    return base64.b64decode(secret.removeprefix("whsec_") + "==")


def _signature(content: bytes, key: bytes) -> str:
    return f"v1,{base64.b64encode(hmac.digest(key, content, 'sha256')).decode()}"


class _Sender:
    def __init__(
        self, deliveries: Deliveries, settings: Settings, transport: httpx.AsyncHTTPTransport
    ) -> None:
        self._deliveries = deliveries
        self._settings = settings
        self._transport = transport
        self._in_flight = 0

    async def run(self) -> None:
        with self._deliveries.watch() as watch:
            async with asyncio.TaskGroup() as attempts:
                while True:
                    changed = watch.changed
                    due, pause_s = await self._claim()
                    self._in_flight += len(due)
                    for delivery in due:
                        attempts.create_task(self._attempt(delivery))
                    with suppress(TimeoutError):
                        async with asyncio.timeout(pause_s):
                            await changed.wait()

    async def _claim(self) -> tuple[list[Delivery], float]:
        """As many due deliveries as there is room for, and how long to pause after them."""
        try:
            if room := _CALLS_AT_ONCE - self._in_flight:
                due, next_s = await self._deliveries.claim(room, _LEASE_S)
                return due, _POLL_S if next_s is None else min(next_s, _POLL_S)
        except Unavailable:
            pass  # The store's reaper logs an outage.
        except Exception as error:
            logs.log_unexpected(log, error)
        return [], _POLL_S

    async def _attempt(self, delivery: Delivery) -> None:
        """Whatever goes wrong here, the delivery falls due again when its lease ends."""
        logs.job_id.set(delivery.job.id)
        logs.request_id.set(delivery.request_id)
        logs.trace_id.set(delivery.trace_id)
        try:
            error, retry_in_s = await self._call(delivery)
            level = logging.WARNING if error else logging.INFO
            log.log(level, "webhook attempt %d: %s", delivery.attempt, error or "delivered")
            with suppress(Unavailable):
                await self._deliveries.settle(delivery, error, retry_in_s)
        except Exception as fault:
            logs.log_unexpected(log, fault)
        finally:
            self._in_flight -= 1

    async def _call(self, delivery: Delivery) -> tuple[str | None, float | None]:
        """What went wrong, if anything, and in how many seconds to try again, if at all."""
        try:
            request = signed_request(delivery.job, self._settings)
            async with asyncio.timeout(_TIMEOUT_S):
                response = await self._transport.handle_async_request(request)
                await response.aclose()  # Its body is of no interest, and may be endless.
        except TimeoutError:
            error = f"no answer within {_TIMEOUT_S} s"
        except Refusal as refusal:
            error = refusal.detail
        except httpx.ConnectError as fault:
            error = f"cannot connect: {fault}"
        except (httpx.TransportError, OSError):
            # The library's message may quote the receiver, which is not the caller's to read.
            error = "the connection ended without a valid HTTP answer"
        else:
            return _judge(response, delivery.attempt)
        return error, retry_delay_s(delivery.attempt)


def _judge(response: httpx.Response, attempt: int) -> tuple[str | None, float | None]:
    if response.is_success:
        return None, None
    error = f"the receiver answered {response.status_code}"
    if response.status_code == HTTPStatus.GONE:
        return error, None
    if response.is_redirect:
        error += ", and redirects are not followed"
    return error, retry_delay_s(attempt, response.headers.get("retry-after", ""))
