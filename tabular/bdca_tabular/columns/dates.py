"""Dates as the days before `as_of`: which day that is, and whether day or month comes first."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Self

import numpy as np

from bdca_solver.arrays import Floats
from bdca_tabular.columns.inputs import Input
from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import DateOptions, guessed
from bdca_tabular.schema.column import Place
from bdca_tabular.schema.dates import Readings, read_date
from bdca_tabular.table import Table

_FEWEST_TELLING_DATES = 50
"""The latest of fewer dates may lie long before the day on which their table was made."""
_FAR_AHEAD_DAYS = 366
_LONE_DAYS, _LONE_SPANS = 31, 10
"""The latest date stands alone if it lies this far after 99% of its column: in days, and in spans
from the 90th to the 99th percentile."""
_THREE_PAIRS = re.compile(r"(\d\d)[-/.]\d\d[-/.](\d\d)\b")


@dataclass(frozen=True)
class DateSurvey:
    """What one column's cells show. The surveys of shards add up to that of their table."""

    counts: Counter[Readings] = field(default_factory=Counter)
    """How many cells hold each date."""
    month_first: str = ""
    """A cell that is a date only with its month first."""
    day_first: str = ""
    either: str = ""
    """A cell that is two different dates."""
    firsts: frozenset[str] = frozenset()
    """How the cells such as `25-01-31` begin."""
    lasts: frozenset[str] = frozenset()

    @classmethod
    def of(cls, table: Table, position: int) -> Self:
        counts, examples = Counter[Readings](), dict[str, str]()
        firsts, lasts = set[str](), set[str]()
        for cell, readings in _readings(table, position):
            one, other = readings
            if pairs := _THREE_PAIRS.match(cell):
                firsts.add(pairs[1])
                lasts.add(pairs[2])
            if one or other:
                counts[readings] += 1
            if one != other:
                kind = "either" if one and other else "month" if one else "day"
                examples.setdefault(kind, shown(cell))
        month, day, either = (examples.get(kind, "") for kind in ("month", "day", "either"))
        return cls(counts, month, day, either, frozenset(firsts), frozenset(lasts))

    def __add__(self, later: "DateSurvey") -> "DateSurvey":
        return DateSurvey(
            self.counts + later.counts,
            self.month_first or later.month_first,
            self.day_first or later.day_first,
            self.either or later.either,
            self.firsts | later.firsts,
            self.lasts | later.lasts,
        )

    def percentile(self, percent: int, day_first: bool | None) -> int:
        """As an ordinal, and 0 without a date. Below 100, the last cell is never the one."""
        later = -(-self.counts.total() * (100 - percent) // 100)
        for readings in sorted(self.counts, key=lambda both: -both[bool(day_first)]):
            if (later := later - self.counts[readings]) < 0:
                return readings[bool(day_first)]
        return 0

    def order(self, column: Input) -> bool | None:
        """Whether the day comes first. A model's column settles only what the cells leave open."""
        # Years vary less than days do.
        are_years = min(self.firsts, default="") > "12" and len(self.firsts) < len(self.lasts)
        if are_years and not column.day_first:
            raise Invalid(
                "ambiguous_dates",
                f"In column {shown(column.name)}, the year seems to come first. Write it with four "
                "digits, or set `day_first=true` if that is the day.",
            )
        if self.month_first and self.day_first:
            fault = f"holds both {self.month_first} and {self.day_first}"
        elif self.month_first or self.day_first:
            return bool(self.day_first)
        elif self.either and column.day_first is None:
            fault = f"holds dates such as {self.either}, and no day above 12"
        else:
            return column.day_first
        raise Invalid(
            "ambiguous_dates",
            f"Column {shown(column.name)} {fault}, so it does not show whether the day or the "
            "month comes first. Set `day_first=true` or `day_first=false`.",
        )


Surveys = Mapping[str, DateSurvey]
"""By the name of each input that holds dates."""


def survey_dates(table: Table, inputs: Sequence[Input], places: Sequence[Place]) -> Surveys:
    return {
        column.name: DateSurvey.of(table, place.position)
        for column, place in zip(inputs, places, strict=True)
        if column.encoding == "date"
    }


def settle_dates(
    inputs: Sequence[Input], surveys: Iterable[Surveys], options: DateOptions
) -> tuple[list[Input], list[Notice]]:
    """Give each date its `as_of` and its order. A model's `as_of` can only move forward."""
    if not (dates := [column for column in inputs if column.encoding == "date"]):
        refuse_ignored(options)
        return list(inputs), []
    found = {column.name: DateSurvey() for column in dates}
    for more in surveys:
        found |= {name: found[name] + survey for name, survey in more.items()}
    orders = {
        one.name: found[one.name].order(one) if options.day_first is None else options.day_first
        for one in dates
    }
    latest, name = max((one.percentile(100, orders[name]), name) for name, one in found.items())
    as_of = options.as_of or max(date.fromordinal(latest or 1).isoformat(), dates[0].as_of or "")
    settled = [
        one.model_copy(update={"as_of": as_of, "day_first": orders[one.name]})
        if one.encoding == "date"
        else one
        for one in inputs
    ]
    is_far = latest > datetime.now(UTC).toordinal() + _FAR_AHEAD_DAYS
    is_few = found[name].counts.total() < _FEWEST_TELLING_DATES
    is_thin = is_few and dates[0].as_of is not None
    most, nearly_all = (found[name].percentile(percent, orders[name]) for percent in (90, 99))
    lead = latest - nearly_all
    is_lone = not is_few and lead > max(_LONE_DAYS, _LONE_SPANS * (nearly_all - most))
    if options.as_of or as_of == dates[0].as_of or not (is_far or is_thin or is_lone):
        return settled, []
    choice = f"Dates count as the days before {as_of}, the latest in column {shown(name)}"
    if is_lone:
        choice += f", although nearly all of its dates lie {lead:,} days or more before that"
    return settled, [guessed("as_of_assumed", choice, "as_of", "To count from another day")]


def refuse_ignored(options: DateOptions) -> None:
    """For columns among which there is no date."""
    for name in DateOptions.model_fields:
        if getattr(options, name) is not None:
            detail = f"`{name}` would be ignored: it needs a column of dates among `columns`."
            raise Invalid("invalid_option", detail)


def days_before(table: Table, position: int, column: Input) -> Floats:
    """NaN for a cell that is no date. Until the column is settled, only that much holds."""
    as_of = date.fromisoformat(column.as_of).toordinal() if column.as_of else 0
    ordinals = (both[bool(column.day_first)] for _, both in _readings(table, position))
    days = np.fromiter(ordinals, np.float64, table.rows)
    return np.where(days > 0, as_of - days, np.nan)


def _readings(table: Table, position: int) -> Iterator[tuple[str, Readings]]:
    @lru_cache(maxsize=1 << 15)
    def read(cell: str) -> tuple[str, Readings]:
        return cell, Readings(0, 0) if table.is_gap(cell, position) else read_date(cell)

    return map(read, table.cells(position))
