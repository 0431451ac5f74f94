"""From the evidence about a file's columns to their schemas, and to the warnings about them."""

from collections.abc import Iterator, Sequence

from bdca_tabular.documents import Notice
from bdca_tabular.messages import counted, show_some, shown
from bdca_tabular.options import FileOptions, Reading, guessed
from bdca_tabular.schema.column import GAP_WORDS, NUMERIC_KINDS, Column, ColumnKind
from bdca_tabular.schema.evidence import Evidence
from bdca_tabular.schema.kinds import gives_way, kinds_of_cells
from bdca_tabular.schema.marks import Marks
from bdca_tabular.schema.spelling import Style


class Schema:
    """What the evidence so far says about each column."""

    def __init__(
        self, evidence: Sequence[Evidence], options: FileOptions, delimiter: str | None
    ) -> None:
        fitted = options.fitted.sizes if isinstance(options, Reading) and options.fitted else ()
        pairs = list(zip(evidence, kinds_of_cells(evidence, fitted), strict=True))
        self._numeric = [one for one, kind in pairs if kind in NUMERIC_KINDS]
        self.marks = Marks(self._numeric, options, delimiter)
        self.columns = [self._column(*pair) for pair in pairs]

    def notices(self) -> Iterator[Notice]:
        """The warnings about how the numbers were read, once all the evidence is in."""
        for choice in self.marks.doubts():
            yield guessed("decimal_assumed", choice, "decimal")
        for one in self._numeric:
            # Accounts show a currency on their first row only, but beside 12%, 0.14 may mean 14%.
            units = one.found("unit")
            units = [unit or "plain numbers" for unit in units if unit or "%" in units]
            if len(units) > 1:
                choice = (
                    f"Column {shown(one.name)} mixes {' and '.join(sorted(units))}, "
                    "and its numbers were taken as shown"
                )
                yield guessed("units_mixed", choice, "columns", "To leave it out")
        if noted := [one for one in self._numeric if any(one.found("footnote"))]:
            sign = max(noted[0].found("footnote"))
            choice = (
                f"Some numbers in {show_some([one.name for one in noted])} are followed by a sign "
                f"such as {shown(sign)}, which was taken for a footnote's and ignored"
            )
            yield guessed("footnotes_ignored", choice, "columns", "To leave them out")

    def _column(self, one: Evidence, kind: ColumnKind) -> Column:
        source_type, gaps = one.declared.source_type, one.found("gap")
        if kind in NUMERIC_KINDS:
            unit = next(filter(None, one.found("unit")), None)
            return Column(
                one.name,
                kind,
                optional=one.declared.kind in ("label", "counter", "key"),
                source_type=source_type,
                decimal=self.marks.of(one) if one.marked else None,
                grouping=max(one.found("grouping"), default=None) or self._grouping(one),
                unit=unit or one.declared.unit,
                scale=0.01 if one.declared.unit == "%" and not unit else 1,
                gaps=tuple(gaps),
            )
        is_vector = kind == "vector"
        return Column(
            one.name,
            kind,
            first_gap=min(one.firsts.values(), default=(0, None))[1] if kind == "text" else None,
            optional=is_vector and bool(self._numeric) and gives_way(one),
            fault=_vector_fault(one) if is_vector else None,
            source_type=source_type,
            gaps=tuple(word for word in gaps if word in GAP_WORDS or is_vector),
        )

    def _grouping(self, one: Evidence) -> str | None:
        """The sign of numbers such as `1,234`, where the decimal mark makes them thousands."""
        is_point = self.marks.of(one) == "."
        sign, style = (",", Style.EITHER_COMMA) if is_point else (".", Style.EITHER_POINT)
        return sign if one.counts[style] else None


def _vector_fault(one: Evidence) -> str | None:
    """Why a vector column cannot be used, if it cannot."""
    assert one.lists
    name, usual, (line, cell) = shown(one.name), one.lists.usual_length, one.firsts[Style.VECTOR]
    if "..." in cell:
        return (
            f"The vector in row {line}, column {name} was printed in short: {shown(cell)}. "
            "Save the vectors as lists, or as Parquet."
        )
    if not (odd := [(line, size) for size, line in one.lists.first_lines.items() if size != usual]):
        return None
    line, size = min(odd)
    return ragged(f"row {line}", one.name, size, usual)


def ragged(row: str, column: str, size: int, usual: int) -> str:
    return (
        f"The vector in {row}, column {shown(column)} has {counted(size, 'number')}, "
        f"but the others have {usual}."
    )
