"""The caller's options, as JSON and as a query string."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any


def as_json(value: object) -> bytes:
    """JSON that may hold NumPy values and ranges. NaN is kept, so that the service can name it."""
    return json.dumps(value, default=_plain, separators=(",", ":")).encode()


def as_query(options: Mapping[str, Any]) -> dict[str, str]:
    return {
        name: plain_day(value) if isinstance(value, str | date) else as_json(value).decode()
        for name, value in options.items()
        if value is not None
    }


def plain_day(value: Any) -> Any:
    """A date as text, and anything else as it is."""
    return value.isoformat() if isinstance(value, date) else value


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return plain_day(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "__array__"):
        return value.__array__().tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent as data or as an option")
