"""A multipart form, split as it arrives: its one file is passed on, and its fields are kept.

The name of an uploaded file, from a form or from a header, is the default name of its job.
"""

from contextlib import ExitStack
from email.message import Message
from pathlib import PureWindowsPath

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from bdca_jobs.specs.base import MAX_NAME_LENGTH
from bdca_service.bodies.contents import Content
from bdca_service.bodies.sinks import Bounded, Sink
from bdca_service.errors import Malformed
from bdca_tabular.messages import Invalid

_MAX_FIELDS = 33
# What httpx, browsers, requests and curl call content that has no name of its own.
_PLACEHOLDERS = ("", "upload", "blob", "file", "-")


class Form:
    """A `Sink`. A part that is named `options` counts as a field, even if it is sent as a file."""

    def __init__(self, content_type: str, file: Sink, max_field_bytes: int) -> None:
        self.filename: str | None = None
        self._file = file
        self._max_field_bytes = max_field_bytes
        self._fields: list[tuple[str, Content]] = []
        self._contents = ExitStack()
        self._has_file = False
        self._part: Sink | None = None
        self._headers = bytearray()
        if not (boundary := parse_options_header(content_type)[1].get(b"boundary")):
            raise _malformed("the Content-Type names no boundary")
        try:
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": self._add_to_headers,
                    "on_header_value": self._add_to_headers,
                    "on_header_end": lambda: self._headers.extend(b"\n"),
                    "on_headers_finished": self._begin_part,
                    "on_part_data": self._add_to_part,
                    "on_part_end": self._end_part,
                },
            )
        except FormParserError:
            raise _malformed("its boundary is too long") from None

    def write(self, data: bytes) -> None:
        try:
            self._parser.write(data)
        except FormParserError:
            raise _malformed("it does not follow the multipart syntax") from None

    def end(self) -> None:
        if self._part is not None:
            raise _malformed("its last part is cut short")
        if not self._has_file:
            raise Invalid("invalid_multipart", "the form must hold one file, but has none")

    def fields(self) -> list[tuple[str, str]]:
        return [(name, field.read().decode(errors="replace")) for name, field in self._fields]

    def close(self) -> None:
        self._contents.close()

    def _add_to_headers(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]

    def _begin_part(self) -> None:
        options = _disposition(bytes(self._headers))
        self._headers.clear()
        if "name" not in options:
            raise _malformed("a part has no name")
        if "filename" in options and options["name"] != "options":
            if self._has_file:
                raise Invalid("invalid_multipart", "the form must hold one file, but has more")
            self._has_file, self._part = True, self._file
            self.filename = _plain_name(options["filename"])
            return
        if len(self._fields) == _MAX_FIELDS:
            raise _malformed(f"it has over {_MAX_FIELDS} fields")
        field = Content(self._max_field_bytes)
        self._contents.callback(field.close)
        self._fields.append((options["name"], field))
        self._part = Bounded(field, field.limit, "a field of the form")

    def _add_to_part(self, data: bytes, start: int, end: int) -> None:
        assert self._part is not None
        self._part.write(data[start:end])

    def _end_part(self) -> None:
        assert self._part is not None
        self._part.end()
        self._part = None


def _plain_name(filename: str | None) -> str | None:
    """The name without the folders that some senders include. None if it says nothing."""
    name = PureWindowsPath((filename or "")[-1024:]).name[:MAX_NAME_LENGTH]
    return None if name in _PLACEHOLDERS else name.encode(errors="replace").decode()


def name_in_disposition(header: str) -> str | None:
    """The `filename` or `filename*` of a `Content-Disposition` header."""
    if not header:
        return None
    message = Message()
    # Starlette decodes a header as Latin-1, but senders write UTF-8.
    message["Content-Disposition"] = header.encode("latin-1").decode(errors="replace")
    try:
        return _plain_name(message.get_filename())
    except (TypeError, ValueError):  # An unusable character set, or parts that do not fit together.
        return None


def _disposition(headers: bytes) -> dict[str, str]:
    """The parameters of `Content-Disposition`, given lines that each join a name and its value."""
    name = b"content-disposition"
    for line in headers.split(b"\n"):
        if line[: len(name)].lower() == name:
            options = parse_options_header(line[len(name) :])[1]
            return {k.decode("latin-1"): v.decode(errors="replace") for k, v in options.items()}
    return {}


def _malformed(reason: str) -> Malformed:
    return Malformed("invalid_multipart", f"the form cannot be read: {reason}")
