"""How a fault in the user's data is told: as a refusal, or as a warning."""

from collections.abc import Iterable
from itertools import islice

from pydantic import BaseModel, ConfigDict


class DataError(ValueError):
    """The data cannot be used as it is. The message names the cause and the place."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


class TooLarge(DataError):
    """The data is over one of the service's limits."""


class Notice(BaseModel):
    """A warning: a stable code, and a sentence for people."""

    model_config = ConfigDict(frozen=True)

    code: str
    detail: str


def quote(value: object, limit: int = 60) -> str:
    """A piece of the user's input, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def list_some(items: Iterable[object], total: int, limit: int = 10) -> str:
    """The first few of `total` items, and how many more there are."""
    shown = ", ".join(str(item) for item in islice(items, limit))
    return shown if total <= limit else f"{shown} and {total - limit:,} more"
