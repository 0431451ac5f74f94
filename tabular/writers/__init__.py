"""A table with each row's `cluster` and `distance` added, as a file that is made in pieces."""

from collections.abc import Iterator
from typing import Literal

from tabular.model import Assignment
from tabular.table import Table
from tabular.writers.delimited import write_csv
from tabular.writers.parquet import write_parquet

TableFormat = Literal["csv", "parquet"]


def write_table(table: Table, assignment: Assignment, format: TableFormat) -> Iterator[bytes]:
    return write_csv(table, assignment) if format == "csv" else write_parquet(table, assignment)
