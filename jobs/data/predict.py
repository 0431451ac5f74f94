"""Labels for new rows, by a finished job's columns, transform and centroids."""

from functools import partial

from jobs.data.fit import Assignment, Model
from jobs.data.missing import complete_rows, row_name
from jobs.data.nearest import nearest
from jobs.data.prepare import require_no_overflow
from jobs.data.table import Table
from jobs.data.wording import counted, list_some
from jobs.errors import Invalid, TooLarge, shown
from jobs.records import Document
from jobs.specs.base import Notice
from jobs.specs.data import Missing

_MOST_DIFFERENCES = 3 * 10**10
"""Rows × centroids × columns. This is the time bound of a request that runs in the API."""


def predict(
    model: Model, trained_on: Document, table: Table, missing: Missing
) -> tuple[Assignment, list[Notice]]:
    """`trained_on` is the stored document of the job's own table."""
    if table.rows > (most := _MOST_DIFFERENCES // model.centres.size):
        raise TooLarge(
            "too_many_values",
            f"For this job, predict takes {most:,} rows at a time, not {table.rows:,}.",
        )
    positions = _match_columns(model.columns, trained_on, table)
    values = table.select(positions)
    kept, warnings = complete_rows(table, positions, [values], missing)
    if kept is not None:
        values = values[kept]
    model.transform.check(values, partial(row_name, table, kept))
    points = model.transform.apply(values)
    require_no_overflow(points, None, "The data")
    return Assignment.of_kept_rows(*nearest(points, model.centres), kept), warnings


def _match_columns(wanted: list[str], trained_on: Document, table: Table) -> list[int]:
    """By name where both tables have names, and otherwise by the new table's width."""
    if trained_on["has_header"] and table.has_header:
        return [table.find_name(name, "The job's columns") for name in wanted]
    names, width = trained_on["columns"], len(table.columns)
    # Rows without names, for a job with names, hold the job's columns in the job's order.
    if width == len(names) and not (trained_on["has_header"] and width == len(wanted)):
        return [names.index(name) for name in wanted]
    if width == len(wanted):
        return list(range(width))
    numbers = [at for at, column in enumerate(table.columns) if column.kind == "number"]
    if len(numbers) == len(wanted):
        return numbers
    raise Invalid(
        "wrong_columns",
        f"The rows have {counted(width, 'column')}, but the job used {len(wanted)}: "
        f"{list_some(map(shown, wanted), len(wanted))}.",
    )
