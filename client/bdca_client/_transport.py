"""HTTP requests that outlast a busy or restarting service."""

import math
import random
import shutil
import ssl
import time
from contextlib import AbstractContextManager, nullcontext
from email.utils import mktime_tz, parsedate_tz
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any
from urllib.parse import quote

import httpx

from bdca_client._documents import Document
from bdca_client._errors import ServiceError, UnreachableError
from bdca_client._options import Destination

JSON = {"Content-Type": "application/json"}
MAX_WAIT_S = 30.0
"""The longest that one request asks the service to hold its answer."""
PROMPT_ANSWER_S = 10.0
"""A service that takes longer over a small request, besides any `wait`, has stalled."""
SLOW_ANSWER = httpx.Timeout(120.0, connect=5.0, read=3600.0)
"""For requests that make the service pass over a whole data set before it answers."""

# An answer may be held for MAX_WAIT_S, and a large file takes a while to read.
_TIMEOUT = httpx.Timeout(120.0, connect=5.0)
_TRANSIENT_STATUSES = frozenset({429, 502, 503, 504})
_TRANSIENT_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 2.0


def item_path(kind: str, item_id: str) -> str:
    """The path of a `job`, a `dataset` or a `model`."""
    if not item_id.strip("."):  # In a URL, it would name the listing.
        raise ValueError(f"{item_id!r} is not a {kind}'s id")
    return f"/v1/{kind}s/{quote(item_id, safe='')}"


def opened(destination: Destination) -> AbstractContextManager[IO[bytes]]:
    """A file that the caller opened is also the caller's to close."""
    if isinstance(destination, str | PathLike):
        return Path(destination).expanduser().open("wb")
    return nullcontext(destination)


class Transport:
    """Sends a request until it is answered. Every request that it is given is safe to repeat."""

    def __init__(self, url: str, api_key: str | None, retry_s: float) -> None:
        # A key read from a file ends in a line break, and httpx's complaint would show the key.
        api_key = (api_key or "").strip()
        if not (api_key.isascii() and api_key.isprintable()):
            raise ValueError("the API key must be printable ASCII")
        try:
            base_url = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise ValueError(f"the service's address is not a URL: {error}") from None
        # For messages, which must not show a password.
        self._address = str(base_url.copy_with(userinfo=b"")).rstrip("/")
        self._retry_s = retry_s
        self._http = httpx.Client(
            base_url=base_url,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else None,
            timeout=_TIMEOUT,
        )

    def close(self) -> None:
        self._http.close()

    def document(self, method: str, path: str, **request: Any) -> Any:
        """The JSON answer to a request, with each object as a Document."""
        response = self.send(method, path, **request)
        try:
            return response.json(object_hook=Document)
        except ValueError:
            raise _refusal(response) from None

    def download(self, method: str, path: str, to: Destination, **request: Any) -> httpx.Headers:
        """Save an answer of any size. `to` is touched only once all of it has arrived."""
        with TemporaryFile() as file:
            headers = self.send(method, path, into=file, **request).headers
            file.seek(0)
            with opened(to) as destination:
                shutil.copyfileobj(file, destination)
        return headers

    def delete(self, path: str) -> None:
        """Remove something. It is no error if it is gone already, as it is on a retry."""
        try:
            self.send("DELETE", path)
        except ServiceError as error:
            if error.status not in (404, 410):
                raise

    def send(
        self, method: str, path: str, *, deadline: float = math.inf, **request: Any
    ) -> httpx.Response:
        """A successful answer. Tries for `retry_s` from the first fault, and until `deadline`."""
        backoff = _FIRST_PAUSE_S
        while True:
            error: ServiceError | UnreachableError
            # The jitter keeps clients that lost the service together from returning together.
            pause = backoff * random.uniform(0.5, 1.0)
            try:
                response = self._attempt(method, path, **request)
            except httpx.TransportError as fault:
                error = UnreachableError(f"no answer from {self._address}: {fault}", "unreachable")
                error.__cause__ = fault
                if not _is_transient(fault):
                    raise error from fault
            else:
                if response.is_success:
                    return response
                error = _refusal(response)
                if response.status_code not in _TRANSIENT_STATUSES:
                    raise error
                pause += _retry_after(response)
            deadline = min(deadline, time.monotonic() + self._retry_s)
            if time.monotonic() + pause > deadline:
                raise error
            time.sleep(pause)
            backoff = min(2 * backoff, _LONGEST_PAUSE_S)

    def _attempt(
        self, method: str, path: str, *, into: IO[bytes] | None = None, **request: Any
    ) -> httpx.Response:
        """One try. A successful answer's content goes to `into`, if that is given."""
        with self._http.stream(method, path, **request) as response:
            if into is None or not response.is_success:
                response.read()
            else:
                into.seek(0)
                into.truncate()
                into.writelines(response.iter_bytes())
        return response


def _is_transient(fault: httpx.TransportError) -> bool:
    """Whether trying again could help. httpx reports a bad certificate as a network fault."""
    cause: BaseException | None = fault
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return False
        cause = cause.__cause__ or cause.__context__
    return isinstance(fault, _TRANSIENT_FAULTS)


def _refusal(response: httpx.Response) -> ServiceError:
    try:
        problem = response.json()
        return ServiceError(problem["detail"], problem["code"], response.status_code)
    except (ValueError, KeyError, TypeError):
        # A proxy, or another program on the port.
        return ServiceError(
            f"{response.status_code} {response.reason_phrase} from {response.url.path}, "
            "in a form that bdca does not use; check the URL and any proxy",
            "unexpected_answer",
            response.status_code,
        )


def _retry_after(response: httpx.Response) -> float:
    """The seconds that the header asks for, as a number or as a date."""
    value = response.headers.get("Retry-After", "")
    try:
        date = parsedate_tz(value)
        return max(0.0, mktime_tz(date) - time.time() if date else float(value))
    except (ValueError, OverflowError):
        return 0.0
