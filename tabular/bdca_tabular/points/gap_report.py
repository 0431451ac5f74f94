"""What is said about a table's gaps. The reports of its shards add up to that of the whole."""

from collections import Counter
from dataclasses import dataclass

from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, counted, list_some

LISTED_ROWS = 10


@dataclass(frozen=True)
class GapReport:
    """The methods take the number of rows that the whole table has."""

    incomplete: int
    """How many rows have a gap."""
    first_rows: list[str]
    counts: Counter[str]
    """By a column's quoted name."""
    first_cells: dict[str, str]
    """For each of those columns, a sentence about its first gap."""
    zero_rows: int
    first_zero_row: str
    is_sparse: bool

    def __add__(self, later: "GapReport") -> "GapReport":
        return GapReport(
            self.incomplete + later.incomplete,
            [*self.first_rows, *later.first_rows][:LISTED_ROWS],
            self.counts + later.counts,
            later.first_cells | self.first_cells,
            self.zero_rows + later.zero_rows,
            self.first_zero_row or later.first_zero_row,
            self.is_sparse,
        )

    def dropped(self, rows: int) -> Notice:
        detail = (
            f"Left out for a missing value, {self.incomplete:,} of {counted(rows, 'row')}: "
            f"{list_some(self.first_rows, self.incomplete, LISTED_ROWS)}."
        )
        if self.counts:
            detail += f" {self.emptiest(rows)} {self._example}"
        if self.zero_rows:
            detail += f" {about_zeros(self.first_zero_row, self.zero_rows)}"
        return Notice(code="rows_dropped", detail=detail)

    def nothing_left(self, rows: int) -> Invalid:
        if not self.counts:
            return Invalid("missing_value", "Every row is all zeros, so none has a direction.")
        if self.is_sparse:
            return Invalid("missing_value", f"No row is complete. {self._example}")
        return Invalid(
            "missing_value",
            f"No row is complete. {self.emptiest(rows)} Leave it out of `columns`, or set "
            "`missing=mean` to fill the gaps.",
        )

    def imputed(self) -> Notice:
        counts = (f"{count:,} in {name}" for name, count in self.counts.most_common())
        detail = (
            f"The mean of the column was filled in at {counted(self.counts.total(), 'gap')}: "
            f"{list_some(counts, len(self.counts))}. {self._example}"
        )
        return Notice(code="values_imputed", detail=detail)

    def emptiest(self, rows: int) -> str:
        name, count = self.counts.most_common(1)[0]
        return f"The emptiest column is {name}, with a gap in {count:,} of {counted(rows, 'row')}."

    @property
    def _example(self) -> str:
        return self.first_cells[self.counts.most_common(1)[0][0]]


def about_zeros(first_row: str, count: int) -> str:
    others = f", like {counted(count - 1, 'other row')}" if count > 1 else ""
    return f"Under `metric` cosine, {first_row} has no direction: it is all zeros{others}."
