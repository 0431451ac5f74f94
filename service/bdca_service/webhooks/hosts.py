"""Which URLs a webhook may have. A caller must not be able to make us call just any address."""

import httpx

from bdca_jobs.settings import Settings
from bdca_tabular.messages import Invalid, shown

_DEFAULT_PORTS = {"http": 80, "https": 443}
_LAST_PORT = 65535


def allowed_url(webhook: str, settings: Settings) -> httpx.URL:
    """The URL if its host is listed. The library that will call it is the one that parses it."""
    url = _parse(webhook)
    host = f"[{url.host}]" if ":" in url.host else url.raw_host.decode()
    address = f"{host}:{_DEFAULT_PORTS[url.scheme] if url.port is None else url.port}"
    if not {host.lower(), address.lower()} & {each.lower() for each in settings.webhook_hosts}:
        raise Invalid(
            "webhook_not_allowed", f"webhook: BDCA_WEBHOOK_HOSTS does not list {shown(address)}"
        )
    return url


def _parse(webhook: str) -> httpx.URL:
    try:
        url = httpx.URL(webhook)
        is_web_url = (
            url.scheme in _DEFAULT_PORTS and url.host and 0 <= (url.port or 0) <= _LAST_PORT
        )
    except (httpx.InvalidURL, UnicodeError):
        is_web_url = False
    if not is_web_url:
        raise Invalid("invalid_option", "webhook: must be an http:// or https:// URL")
    if url.userinfo:
        raise Invalid(
            "invalid_option",
            "webhook: must not hold a user name or password; the receiver can check the signature",
        )
    return url
