"""The spellings of a date. A time of day may follow it, and does not count."""

import re
from datetime import date
from typing import NamedTuple

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, None)
}
_LAST_YEAR_OF_TWO_DIGITS = 2049

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_TIME = (
    r"(?:(?:t|:|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[ap]m)?"
    r"(?: ?(?:z|utc|gmt))?(?: ?[+-]\d\d(?::?\d\d)?)?)?"
)
_SPELLINGS = [
    re.compile(f"{_WEEKDAY}{pattern}{_TIME}")
    for pattern in (
        r"(?P<year>\d{4})(?P<sign>[-/.])(?P<month>\d\d?)(?P=sign)(?P<day>\d\d?)",
        rf"(?P<day>\d\d?)(?P<open>[-/])(?P<month>\d\d?)(?P=open){_YEAR}",
        # With points, the day always comes first. `1.2.10` is more likely a version.
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d\d)",
        rf"{_DAY}[- /]?{_NAME}[- /,]? ?{_YEAR}",
        rf"{_NAME}[- /]{_DAY}(?:[-/]|,? ){_YEAR}",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
    )
]


class Readings(NamedTuple):
    """A cell's date as `date.toordinal` gives it, or 0. The two differ only for `1/2/2025`."""

    month_first: int
    day_first: int


def read_date(cell: str) -> Readings:
    text = cell.strip().lower()
    if not (found := next(filter(None, (one.fullmatch(text) for one in _SPELLINGS)), None)):
        return Readings(0, 0)
    year, day, written = int(found["year"]), int(found["day"]), found["month"]
    if len(found["year"]) == 2:
        year = _LAST_YEAR_OF_TWO_DIGITS - (_LAST_YEAR_OF_TWO_DIGITS - year) % 100
    month = int(written) if written.isdecimal() else _MONTHS.get(written, 0)
    as_written = _ordinal(year, month, day)
    is_open = "open" in found.re.groupindex
    return Readings(_ordinal(year, day, month) if is_open else as_written, as_written)


def plain_date(text: str) -> str:
    """An option's date, as `2025-01-31`."""
    if len(days := set(read_date(text)) - {0}) != 1:
        raise ValueError("must be a date, such as 2025-01-31")
    return date.fromordinal(days.pop()).isoformat()


def _ordinal(year: int, month: int, day: int) -> int:
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return 0
