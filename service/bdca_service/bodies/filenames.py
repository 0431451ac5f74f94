"""The name of an uploaded file, which is the default name of its job."""

from email.message import Message
from pathlib import PureWindowsPath

from bdca_jobs.specs.base import MAX_NAME_LENGTH

# What httpx, browsers, requests and curl call content that has no name of its own.
_PLACEHOLDERS = ("", "upload", "blob", "file", "-")


def plain_name(filename: str | None) -> str | None:
    """The name without the folders that some senders include. None if it says nothing."""
    name = PureWindowsPath((filename or "")[-1024:]).name[:MAX_NAME_LENGTH]
    return None if name in _PLACEHOLDERS else name.encode(errors="replace").decode()


def name_in_disposition(header: str) -> str | None:
    """The `filename` or `filename*` of a `Content-Disposition` header."""
    message = Message()
    # Starlette decodes a header as Latin-1, but senders write UTF-8.
    message["Content-Disposition"] = header.encode("latin-1").decode(errors="replace")
    try:
        return plain_name(message.get_filename())
    except (TypeError, ValueError):  # An unusable character set, or parts that do not fit together.
        return None
