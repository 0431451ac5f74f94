"""Gaps in the columns that are used: refused at the cell, dropped with their row, or imputed.

Under the cosine a row of zeros is a gap too, since it has no direction. Nothing can fill that one.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bdca_solver.arrays import Flags, Points, Sparse
from bdca_solver.directions import has_direction
from bdca_solver.options import Metric
from bdca_tabular.blocks import Positions, blocks
from bdca_tabular.columns.encoding import Encoded
from bdca_tabular.columns.inputs import spans
from bdca_tabular.messages import Invalid, shown
from bdca_tabular.options import DataOptions
from bdca_tabular.points.gap_report import LISTED_ROWS, GapReport, about_zeros
from bdca_tabular.schema.column import Place
from bdca_tabular.table import Table

_DROPPING = "set `missing=drop` to skip such rows"
_REMEDIES = f"{_DROPPING} or `missing=mean` to fill the gaps"


@dataclass(frozen=True, slots=True)
class _ColumnGaps:
    place: Place
    count: int
    first_row: int


@dataclass(frozen=True, eq=False)
class Gaps:
    table: Table
    incomplete: Flags
    """Whether each row has a gap."""
    columns: Sequence[_ColumnGaps]
    """The columns that have one, the emptiest first."""
    zero_rows: Positions

    @classmethod
    def find(
        cls, values: Encoded, weights: Encoded | None = None, metric: Metric = "euclidean"
    ) -> Self | None:
        """The gaps in all the rows of one table, if there are any."""
        gapped = [one for one in (values, weights) if one and math.isinf(one.magnitude)]
        zero_rows = _zero_rows(values, metric)
        if not gapped and not len(zero_rows):
            return None
        table, columns = values.table, {}
        incomplete = np.zeros(table.rows, bool)
        incomplete[zero_rows] = True
        for matrix in gapped:
            starts = np.array([span.start for _, span in spans(matrix.inputs)])
            counts, firsts = np.zeros((2, len(starts)), np.intp)
            for rows, block in blocks(matrix):
                if (found := _gaps_by_input(block, starts)) is not None:
                    incomplete[rows] |= found.any(axis=1)
                    firsts = np.where(counts, firsts, rows.start + found.argmax(axis=0))
                    counts += found.sum(axis=0)
            for at in np.flatnonzero(counts).tolist():
                place = matrix.places[at]
                columns[place] = _ColumnGaps(place, int(counts[at]), int(firsts[at]))
        ranked = sorted(columns.values(), key=lambda gaps: (-gaps.count, gaps.first_row))
        return cls(table, incomplete, ranked, zero_rows)

    def are_in(self, place: Place) -> bool:
        return any(gaps.place == place for gaps in self.columns)

    def refusal(self, remedies: str = _REMEDIES) -> Invalid:
        if not self.columns:
            return _no_direction(self.table, self.zero_rows)
        first = min(self.columns, key=lambda gaps: (gaps.first_row, gaps.place.position))
        if first.place.position in self.table.sparse_positions:
            remedies = _DROPPING
        detail = f"{self._cell(first)} Mend it, or {remedies}."
        is_word = self.table.columns[first.place.position].first_gap
        if first.first_row == 0 and is_word and not self.table.has_header:
            detail += " If the row holds names, set `header=true`."
        # The count of one shard would pass for that of the whole table.
        if self.columns[0].count > 1 and self.table.form.get("format") != "link":
            detail += f" {self.report().emptiest(self.table.rows)}"
        return Invalid("missing_value", detail)

    def report(self) -> GapReport:
        table, rows = self.table, np.flatnonzero(self.incomplete)
        return GapReport(
            len(rows),
            [table.row_name(int(row)) for row in rows[:LISTED_ROWS]],
            Counter({self._name(gaps): gaps.count for gaps in self.columns}),
            {self._name(gaps): self._cell(gaps) for gaps in self.columns},
            len(self.zero_rows),
            table.row_name(int(self.zero_rows[0])) if len(self.zero_rows) else "",
            any(gaps.place.position in table.sparse_positions for gaps in self.columns),
        )

    def _name(self, gaps: _ColumnGaps) -> str:
        return shown(self.table.name_at(gaps.place))

    def _cell(self, gaps: _ColumnGaps) -> str:
        row = self.table.row_name(gaps.first_row)
        return f"The cell at {row}, column {self._name(gaps)} {self._fault(gaps)}."

    def _fault(self, gaps: _ColumnGaps) -> str:
        table, position = self.table, gaps.place.position
        column = table.columns[position]
        if column.kind == "vector":
            return "lacks a finite number"
        if not column.is_numeric:
            cell = table.cell(position, gaps.first_row)
            if column.kind == "date" and not table.is_gap(cell, position):
                return f"holds {shown(cell)}, which is not a date like the others"
            is_word = column.kind == "text" and cell.lower() in column.gaps
            unless = " unless `not_missing` names it" if is_word else ""
            return f"holds {shown(cell)}, which counts as a gap{unless}" if cell else "is empty"
        value = float(table.values(position)[gaps.first_row])
        if math.isfinite(value):
            return f"holds {value:g}, which is one of `missing_values`"
        if column.first_gap is None:
            return "is null or NaN" if math.isnan(value) else f"is {value}"
        if not column.first_gap:
            return "is empty"
        return f"holds {shown(column.first_gap)}, which is not a finite number"


def settle_gaps(
    values: Encoded, weights: Encoded | None, options: DataOptions
) -> tuple[Gaps | None, Flags | None]:
    """The gaps, unless `missing` refuses them, and which rows are kept if it drops some."""
    if (gaps := Gaps.find(values, weights, options.metric)) is None:
        return None, None
    if options.missing == "refuse":
        raise gaps.refusal()
    if options.missing == "drop":
        return gaps, ~gaps.incomplete
    if weights and (unweighed := Gaps.find(weights)):
        raise unweighed.refusal("set `missing=drop`, since `missing=mean` makes up no weight")
    return gaps, None


def require_directions(values: Encoded, metric: Metric) -> None:
    """Refuse a row of zeros among all the rows of a table, once their gaps have been filled."""
    if len(rows := _zero_rows(values, metric)):
        raise _no_direction(values.table, rows)


def _gaps_by_input(block: Points | Sparse, starts: Positions) -> Flags | None:
    """Shape (rows, inputs), or None if there is no gap. `starts` are the inputs' first columns."""
    if isinstance(block, np.ndarray):
        finite = np.isfinite(block)
        return None if finite.all() else np.logical_or.reduceat(~finite, starts, axis=1)
    gaps = np.flatnonzero(~np.isfinite(block.data))
    return np.diff(gaps.searchsorted(block.indptr))[:, None] > 0 if len(gaps) else None


def _zero_rows(values: Encoded, metric: Metric) -> Positions:
    found = [
        rows.start + np.flatnonzero(~has_direction(block))
        for rows, block in (blocks(values) if metric == "cosine" else ())
    ]
    return np.concatenate([np.empty(0, np.intp), *found])


def _no_direction(table: Table, rows: Positions) -> Invalid:
    about = about_zeros(table.row_name(int(rows[0])), len(rows))
    return Invalid("missing_value", f"{about} Mend it, or {_DROPPING}.")
