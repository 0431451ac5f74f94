"""Refusals of a table or its options, and the phrases that messages share."""

from collections.abc import Collection, Iterable
from itertools import islice

_SHOWN_CHARACTERS = 60
_SHOWN_PATH = 160


class Refusal(Exception):
    """A stable `code` for programs, and a `detail` that names the cause for people."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Invalid(Refusal):
    """The data or the options are unfit."""


class TooLarge(Refusal):
    """The data is over a limit."""


def shown(value: object) -> str:
    """Quote a user's value in a message, cut short so that no large input is echoed."""
    text = str(value)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")


def shown_path(path: str) -> str:
    """Quote a file's path. Its end tells more than its start."""
    return repr(path if len(path) <= _SHOWN_PATH else "…" + path[-_SHOWN_PATH:])


def list_some(items: Iterable[object], total: int, limit: int = 10) -> str:
    """The first few of `total` items, and how many more there are."""
    listed = ", ".join(str(item) for item in islice(items, limit))
    return listed if total <= limit else f"{listed} and {total - limit:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def show_some(names: Collection[str], limit: int = 10) -> str:
    return list_some(map(shown, names), len(names), limit)
