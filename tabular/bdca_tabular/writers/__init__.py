"""A table with each row's `cluster` and `distance` added, as a file that is made in pieces."""

from collections.abc import Iterator
from typing import Literal

from bdca_tabular.model import Assignment
from bdca_tabular.table import Table
from bdca_tabular.writers.delimited import write_csv
from bdca_tabular.writers.parquet import write_parquet

TableFormat = Literal["csv", "parquet"]


def write_table(table: Table, assignment: Assignment, format: TableFormat) -> Iterator[bytes]:
    return write_csv(table, assignment) if format == "csv" else write_parquet(table, assignment)
