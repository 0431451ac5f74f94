"""Labels for new rows, by a finished job's columns, transform and centroids."""

from collections.abc import Sequence
from functools import partial

from tabular.bundle import Document
from tabular.errors import Invalid, TooLarge
from tabular.missing import complete_rows, row_name
from tabular.model import Assignment, Model
from tabular.nearest import nearest
from tabular.options import Missing
from tabular.prepare import require_no_overflow
from tabular.schemas import Notice
from tabular.table import Table
from tabular.wording import counted, list_some, shown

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
    positions, doubts = _match_columns(model.transform.columns, trained_on, table)
    values = table.select(positions)
    kept, dropped = complete_rows(table, positions, [values], missing)
    if kept is not None:
        values = values[kept]
    model.transform.check(values, partial(row_name, table, kept))
    points = model.transform.apply(values)
    require_no_overflow(points, None, "The data")
    return Assignment.of_kept_rows(*nearest(points, model.centres), kept), doubts + dropped


def _match_columns(
    wanted: Sequence[str], trained_on: Document, table: Table
) -> tuple[list[int], list[Notice]]:
    """By name where both tables have the names, and otherwise by the new table's width."""
    numbers = [column.name for column in table.columns if column.kind == "number"]
    if table.has_header and (trained_on["has_header"] or set(wanted) <= set(numbers)):
        return [table.find_name(name, "The job's columns") for name in wanted], []
    positions = _match_by_width(wanted, trained_on, table)
    if not table.has_header:
        return positions, []
    taken = list_some((shown(table.names[at]) for at in positions), len(positions))
    detail = f"The job's table had no header, so its columns were matched by position: {taken}."
    return positions, [Notice(code="columns_assumed", detail=detail)]


def _match_by_width(wanted: Sequence[str], trained_on: Document, table: Table) -> list[int]:
    names, width = trained_on["columns"], len(table.columns)
    uncounted = [at for at, column in enumerate(table.columns) if column.kind != "counter"]
    numbers = [at for at, column in enumerate(table.columns) if column.kind == "number"]
    for positions in uncounted, list(range(width)), numbers:
        # Rows without names, for a job with names, hold the job's columns in the job's order.
        in_jobs_order = trained_on["has_header"] and len(positions) == len(wanted)
        if len(positions) == len(names) and not in_jobs_order:
            return [positions[names.index(name)] for name in wanted]
        if len(positions) == len(wanted):
            return positions
    raise Invalid(
        "wrong_columns",
        f"The rows have {counted(width, 'column')}, but the job used {len(wanted)}: "
        f"{list_some(map(shown, wanted), len(wanted))}.",
    )
