"""The S3 client: how the `AWS_*` variables set it up, and how a request is repeated."""

import os
import random
import re
import ssl
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError
from obstore.store import S3Store

from bdca_jobs.blobs.backend import unavailable
from bdca_jobs.errors import BadSetting

if TYPE_CHECKING:
    from obstore.store import ClientConfig

Answer = TypeVar("Answer")

_CONNECT_TIMEOUT_S = 3
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 2

_ENDPOINTS = ("ENDPOINT", "ENDPOINT_URL", "ENDPOINT_URL_S3", "ENDPOINT_URL_STS", "STS_ENDPOINT")
_KEYS = ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY")
_WORDS = (*_KEYS, "SESSION_TOKEN", "TOKEN", "REGION", "DEFAULT_REGION")
_URL = re.compile(r"(?ai)https?://(?:[\w.-]+|\[[\da-f:.]+\])(?::(\d+))?(?:/[\w.~%/=+-]*)?")


def connect(bucket: str, prefix: str, timeout_s: float) -> S3Store:
    """A client, which has sent nothing yet. Raises `BadSetting`, which never shows a value."""
    variables = {name[4:]: value for name, value in os.environ.items() if name.startswith("AWS_")}
    _check(variables)
    options: ClientConfig = {
        # The endpoint is HTTPS unless the operator has named another.
        "allow_http": True,
        "connect_timeout": timedelta(seconds=_CONNECT_TIMEOUT_S),
        "timeout": timedelta(seconds=timeout_s),
    }
    if bundle := variables.get("CA_BUNDLE"):
        options["root_certificate"] = _certificates(Path(bundle))
    try:
        return S3Store(
            bucket, prefix=prefix or None, client_options=options, retry_config={"max_retries": 0}
        )
    except BaseException as error:
        if not (isinstance(error, Exception) or _is_panic(error)):
            raise
        # The client's own message quotes the value, and does not name the variable.
        words = re.findall(r'[^\s".]+', str(error).partition("\n")[0])
        name = next((name for name, value in variables.items() if value in words), "*")
        raise BadSetting(f"AWS_{name}", "the S3 client does not accept its value") from None


def send(request: Callable[[], Answer], patience_s: float) -> Answer:
    """Repeat a request until `patience_s` after its first failure. A 404 is a `FileNotFoundError`.

    The client's own retries are off: they count from the first request, so a slow failure gets
    none, and they pass over a 400 `RequestTimeout`. Callers learn only the kind of failure, since
    the client's message names hosts.
    """
    deadline, pause_s = None, _FIRST_PAUSE_S
    while True:
        try:
            return request()
        except FileNotFoundError:
            raise
        except (PermissionDeniedError, UnauthenticatedError) as error:
            raise unavailable("S3 refuses the credentials") from error
        except (BaseError, OSError) as error:
            deadline = deadline or time.monotonic() + patience_s
            if (left_s := deadline - time.monotonic()) <= 0:
                raise unavailable("S3 does not answer, or answers with an error") from error
        except BaseException as error:
            if not _is_panic(error):
                raise
            raise unavailable("the S3 client has failed; check the AWS_* settings") from error
        time.sleep(min(left_s, pause_s * random.uniform(0.5, 1)))
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


def _check(variables: dict[str, str]) -> None:
    """The client takes these mistakes without a word, and panics at its first request."""
    for name, value in variables.items():
        if name in _ENDPOINTS + _WORDS and not (value.isprintable() and value == value.strip()):
            reason = "it has a line break or another control character, or a space at one end"
            raise BadSetting(f"AWS_{name}", reason)
        if name in _ENDPOINTS and not ((url := _URL.fullmatch(value)) and int(url[1] or 0) < 65536):
            reason = "it must be unset, or a URL such as https://host:9000, without a password"
            raise BadSetting(f"AWS_{name}", reason)
    for name, other in (_KEYS, reversed(_KEYS)):
        if variables.get(other) and not variables.get(name):
            raise BadSetting(f"AWS_{name}", f"it is needed, because AWS_{other} is set")


def _certificates(path: Path) -> bytes:
    try:
        ssl.create_default_context(cafile=path)
        return path.read_bytes()
    except ssl.SSLError:
        raise BadSetting("AWS_CA_BUNDLE", "its file must hold certificates in PEM") from None
    except OSError as error:
        raise BadSetting("AWS_CA_BUNDLE", f"its file cannot be read: {error.strerror}") from None


def _is_panic(error: BaseException) -> bool:
    """Rust's panics are no `Exception`, and their class cannot be imported."""
    return type(error).__name__ == "PanicException"
