"""The signed request that tells a receiver about a job's end."""

import base64
import hmac
import time

import httpx

from bdca_jobs.records import Job
from bdca_jobs.settings import Settings
from bdca_service.responses.answers import describe_job, encode
from bdca_service.webhooks.hosts import allowed_url


def signed_request(job: Job, settings: Settings) -> httpx.Request:
    """Only the time in the headers, and with it the signature, differs between attempts."""
    assert job.webhook is not None
    assert settings.webhook_secret is not None
    data = describe_job(job, settings.root_path)
    body = encode({"type": f"job.{job.status}", "timestamp": job.finished_at, "data": data})
    sent_at = str(int(time.time()))
    signed = f"{job.webhook.id}.{sent_at}.".encode() + body
    headers = {
        "content-type": "application/json",
        "user-agent": "bdca",
        "webhook-id": job.webhook.id,
        "webhook-timestamp": sent_at,
        "webhook-signature": _signature(signed, settings.webhook_secret.get_secret_value()),
    }
    # The list of hosts may have changed since the job was accepted.
    url = allowed_url(job.webhook.url, settings)
    return httpx.Request("POST", url, headers=headers, content=body)


def _signature(content: bytes, secret: str) -> str:
    # A secret may come without its padding, and the decoder ignores any that is not needed.
    key = base64.b64decode(secret.removeprefix("whsec_") + "==")
    return f"v1,{base64.b64encode(hmac.digest(key, content, 'sha256')).decode()}"
