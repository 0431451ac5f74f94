"""The warning that a column of plain numbers seems to hold dates."""

from collections.abc import Iterator
from datetime import date, timedelta

from bdca_tabular.blocks import sample_of
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import spans
from bdca_tabular.documents import Notice
from bdca_tabular.messages import shown
from bdca_tabular.schema.names import names_a_date

_DAY_ZERO = date(1899, 12, 30)
_SPREADSHEET_DAYS = 7000, 60_000
"""From 1919 to 2064."""
_JOINED_DIGITS = 1900_01_01, 2100_12_31


def dates_as_numbers(values: Encoded) -> Iterator[Notice]:
    for column, span in spans(values.inputs):
        if column.encoding != "number" or not names_a_date(column.name):
            continue
        sample = sample_of(values)[:, span]
        if not len(filled := sample[sample != 0]):
            continue
        low, high = float(filled.min()), float(filled.max())
        if _SPREADSHEET_DAYS[0] <= low <= high <= _SPREADSHEET_DAYS[1]:
            look = f"a spreadsheet's number for {_DAY_ZERO + timedelta(int(high))}"
        elif _JOINED_DIGITS[0] <= low <= high <= _JOINED_DIGITS[1]:
            look = "a year, a month and a day"
        else:
            continue
        detail = (
            f"Column {shown(column.name)} is clustered as plain numbers, but {high:.0f} looks like "
            f"{look}. Save it as dates and name it in `columns`, or leave it out."
        )
        yield Notice(code="dates_as_numbers", detail=detail)
