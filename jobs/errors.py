"""The reasons for which a request is refused. The API turns each into a problem document."""

from typing import ClassVar

_SHOWN_CHARACTERS = 60


def shown(value: object) -> str:
    """Quote a user's value in a message, cut short so that no large input is echoed."""
    text = str(value)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")


class Refusal(Exception):
    """A stable `code` for programs, and a `detail` that names the cause for people."""

    status: ClassVar[int]
    retry_after_s: ClassVar[int | None] = None

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Malformed(Refusal):
    """The request cannot be read at all."""

    status = 400


class Unauthorized(Refusal):
    status = 401


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class TooSlow(Refusal):
    status = 408


class Conflict(Refusal):
    """The job's state or kind does not have what was asked for."""

    status = 409


class Expired(Refusal):
    status = 410


class TooLarge(Refusal):
    status = 413


class Unsupported(Refusal):
    status = 415


class Invalid(Refusal):
    """The request was read, and its options or data are unfit."""

    status = 422


class Busy(Refusal):
    status = 429
    retry_after_s = 5


class Unavailable(Refusal):
    status = 503
    retry_after_s = 2
