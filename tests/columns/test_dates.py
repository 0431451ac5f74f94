"""Dates as the days before `as_of`."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from bdca_tabular.messages import Invalid
from bdca_tabular.model import Model, predict
from bdca_tabular.options import DataOptions, PredictOptions
from bdca_tabular.points.prepare import prepare
from tests.columns.fitting import fit
from tests.tables.reading import read

DAYS = [dt.datetime(2025, 3, 1, 9, 5), dt.datetime(2025, 2, 14, 23, 30), dt.datetime(1999, 3, 2)]
BEFORE = [0, 15, 9496]


def table_of(cells, name="seen"):
    return read(pd.DataFrame({name: cells, "x": np.arange(len(cells)) + 0.5}).to_csv(index=False))


def prepared(cells, **options):
    return prepare(table_of(cells), DataOptions(columns=["seen"], **options))


def days(cells, **options):
    return prepared(cells, **options).values[:][:, 0].tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d %H:%M", "%Y-%m-%dT%H:%M:%S.%f+02:00", "%Y-%m-%d %H:%M:%S UTC"),
        *("%d/%m/%Y", "%m/%d/%y", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y", "%d.%m.%y", "%d-%m-%Y"),
        *("%d %B %Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y年%m月%d日"),
    ],
)
def test_spellings(spelling):
    cells = [day.strftime(spelling) for day in DAYS]
    assert table_of(cells).columns[0].kind == "date"
    assert days(cells) == BEFORE


@pytest.mark.parametrize("write", ["to_parquet", "to_excel"])
def test_typed_dates(write):
    file = io.BytesIO()
    getattr(pd.DataFrame({"seen": DAYS, "x": [0.5, 1.5, 2.5]}), write)(file, index=False)
    data = prepare(read(file.getvalue()), DataOptions(columns=["seen"], as_of="2025-03-11"))
    assert (data.values[:][:, 0] - 10).tolist() == BEFORE


def test_a_date_is_used_only_if_named_and_other_text_is_none():
    data = prepare(table_of(["2025-01-01", "2025-01-02"]), DataOptions())
    assert list(data.columns) == ["x"]
    assert "it holds dates (name it in `columns`" in data.warnings[0].detail
    for cells in (["1.2.10", "1.3.11"], ["10-20-30-40", "12 kg 20"], ["May", "2025-13-45"]):
        assert table_of(cells).columns[0].kind == "text"


def test_the_order_of_day_and_month_is_never_guessed():
    for cells in (["1/2/2025", "2/3/2025"], ["13/1/2025", "1/13/2025"]):
        with pytest.raises(Invalid, match="Set `day_first=true` or `day_first=false`"):
            days(cells)
    with pytest.raises(Invalid, match="the year seems to come first"):
        days(["24-11-03", "25-01-31", "25-02-14"])
    assert days(["1/2/2025", "2/3/2025"], day_first=True) == [29, 0]
    assert days(["1/2/2025", "2/3/2025"], day_first=False) == [32, 0]


def test_other_cells_are_gaps():
    cells = ["2025-01-01", "2025-02-30", "9999-12-31", "2025-01-11", "n/a"]
    with pytest.raises(Invalid, match="row 3, column 'seen' holds '2025-02-30', which is not a"):
        days(cells)
    assert "before 9999-12-31" in prepared(cells, missing="drop").warnings[0].detail
    assert days(cells, missing="drop", missing_values=["9999-12-31", "10"]) == [10, 0]


def test_a_model_counts_from_the_later_of_its_own_date_and_the_files():
    fitted, _ = fit(table_of(["31/1/2025", "1/1/2025"]), columns=["seen"])
    model = Model.from_document(fitted.to_document())

    def outcome(cells, **options):
        found, warnings = predict(model, table_of(cells), PredictOptions(**options))
        return found.labels[:2].tolist(), [warning.code for warning in warnings]

    assert outcome(["2/1/2025"]) == ([1], [])
    assert outcome(["2025-03-31", "2025-03-01"] * 30) == ([0, 1], [])
    assert outcome(["2025-03-01"]) == ([0], ["as_of_assumed"])
    assert outcome(["2025-03-01"], as_of="31 March 2025") == ([1], [])
    assert predict(model, read("seen\n29\n"))[0].labels.tolist() == [1]


def test_a_lone_late_date_is_pointed_out_and_drift_names_the_day_that_dates_count_from():
    cells = [f"2025-{month:02}-{day:02}" for month in (1, 2, 3) for day in range(1, 29)]
    model, _ = fit(table_of(cells), columns=["seen"])
    assert not prepared(cells).warnings
    assert not predict(model, table_of(cells))[1]
    lone, drift = predict(model, table_of([*cells, "2025-12-15"]))[1]
    assert lone == prepared([*cells, "2025-12-15"]).warnings[0]
    assert "nearly all of its dates lie 262 days or more before that" in lone.detail
    assert "days before 2025-12-15. For another day, set `as_of`." in drift.detail


def test_options_for_dates_need_a_date():
    with pytest.raises(Invalid, match="`as_of` would be ignored"):
        prepare(table_of(["2025-01-01"]), DataOptions(as_of="2025-01-01"))
    with pytest.raises(ValueError, match="must be a date"):
        DataOptions(as_of="1/2/2025")


@pytest.mark.parametrize(
    ("name", "cells", "phrase"),
    [
        ("opened", [45_292, 44_000, 45_292], "a spreadsheet's number for 2024-01-01"),
        ("OrderDate", [20240105, 20230101, 20240105], "a year, a month and a day"),
        ("salary", [45_292, 44_000, 45_292], None),
        ("sales_to_date", [45_292, 44_000, 45_292], None),
        ("emails_opened", [12, 40, 12], None),
    ],
)
def test_dates_that_are_written_as_numbers_are_pointed_out(name, cells, phrase):
    warnings = prepare(table_of(cells, name), DataOptions(transform="auto")).warnings
    assert [(one.code, phrase in one.detail) for one in warnings] == (
        [("dates_as_numbers", True)] if phrase else []
    )
