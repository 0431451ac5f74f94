"""The options that say how a file is read, and how its table becomes points.

A guess is any choice that the input leaves open and that changes which rows or columns are
clustered, or what their values are. Each guess follows these rules:

1. An option overrides it. Where that option is set, nothing is guessed and nothing is said.
2. It is beyond doubt, or it comes with a warning that names the option. `guessed` writes all such
   warnings.
3. Following the advice gives the other reading, never a third one.
4. Typed sources (Parquet, JSON records, data frames, NPY) have no titles, units or totals, so
   none of their rows is left out by a guess.
"""

import string
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bdca_solver.options import Metric
from bdca_tabular.documents import Notice, Strict
from bdca_tabular.schema.dates import plain_date

Decimal = Literal[".", ","]
Missing = Literal["refuse", "drop", "mean"]
TransformName = Literal["none", "auto", "standardize", "unit_length", "lonlat"]
Scaling = Literal["log", "standardized", "unscaled"]
ColumnName = Annotated[str, Field(max_length=1024)]
NameOrPosition = ColumnName | Annotated[int, Field(ge=0, lt=2**31)]

Day = Annotated[str, Field(max_length=64), AfterValidator(plain_date)]

ONE_COLUMN = "\x1f"
"""The delimiter of a file with one column: a character that text does not hold."""

# Most of these are awkward in a URL.
_NAMED_SIGNS = {
    "comma": ",",
    "point": ".",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
}
SIGN_NAMES = {sign: name for name, sign in reversed(_NAMED_SIGNS.items())}
_DELIMITERS = set(string.punctuation + " \t") - {'"'}


def _sign(value: Any) -> Any:
    return _NAMED_SIGNS.get(value.lower(), value) if isinstance(value, str) else value


def _one_sign(delimiter: str | None) -> str | None:
    if delimiter is not None and delimiter not in _DELIMITERS:
        raise ValueError("must be one sign, or comma, semicolon, tab, pipe or space")
    return delimiter


def _number_as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


MOST_MISSING_VALUES = 100
ClusterNames = Annotated[
    list[Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]],
    Field(min_length=1, fail_fast=True),
]
OutlierShare = Annotated[float, Field(ge=0, lt=0.5)]
RowCount = Annotated[int, Field(ge=0, lt=2**31)]
MissingValue = Annotated[str, Field(max_length=256), BeforeValidator(_number_as_text)]
MissingValues = Annotated[list[MissingValue], Field(max_length=MOST_MISSING_VALUES)]


class FileOptions(Strict):
    """Settle what a file leaves ambiguous. Each is told from the content when left out."""

    delimiter: Annotated[str | None, BeforeValidator(_sign), AfterValidator(_one_sign)] = None
    """What separates the cells: one sign, or `comma`, `semicolon`, `tab`, `pipe` or `space`."""
    decimal: Annotated[Decimal | None, BeforeValidator(_sign)] = None
    """The decimal mark, also written `point` or `comma`."""
    header: bool | None = None
    """Whether the first row holds the columns' names."""
    encoding: Annotated[str, Field(min_length=1, max_length=64)] | None = None
    """The text's encoding, such as `utf-8` or `cp1252`."""
    sheet: ColumnName | None = None
    """The sheet of a workbook, by name or by position from 0."""
    skip_rows: RowCount | None = None
    """How many lines stand above the table. With 0, no row is taken for a title or for units."""
    skip_footer: RowCount | None = None
    """How many lines stand below the table. With 0, no row is taken for a total or a note."""
    missing_values: MissingValues | None = None
    """Further spellings of a missing value, such as `-9999`; comma-separated in a query."""
    orient: Literal["columns", "rows"] | None = None
    """What the keys of a JSON object name, where each holds a list or an object."""
    first_index: Annotated[int, Field(ge=0, le=1)] | None = None
    """Whether the indices of a LIBSVM file count from 0 or from 1."""


class FittedNumbers(Strict):
    """How the table of a model wrote its numbers, which settles a doubt about a later file's."""

    decimal: Decimal | None = None
    delimiter: str | None = None
    sizes: dict[str, float] = Field(default_factory=dict)
    """By a column's folded name, the usual size of its numbers."""
    width: int | None = None
    """That of its sparse column. A LIBSVM file does not state its own."""
    first_index: Literal[0, 1] | None = None
    """What its LIBSVM file counted from, which is `first_index` in that table's `form`."""


class Reading(FileOptions):
    """All that a reader is told: the user's options, and what a model adds to them."""

    fitted: FittedNumbers | None = None


class DateOptions(Strict):
    """Say how dates become numbers."""

    as_of: Day | None = None
    """Dates count as the days before this one. By default it is the table's latest date, and for
    a model never earlier than its own."""
    day_first: bool | None = None
    """Whether `1/2/2025` is the first of February. By default, the rest of the column decides."""


class PredictOptions(DateOptions):
    """New rows to label."""

    missing: Missing | None = None
    """By default, as in the job that made the model."""


class DataOptions(DateOptions):
    """Say which of a table's rows and columns become points, and how."""

    columns: Annotated[list[NameOrPosition], Field(min_length=1)] | None = None
    """Names, or positions from 0; comma-separated in a query. By default, the table's vector
    column, or else its numbers. A text column that is named counts as categories."""
    weights: NameOrPosition | None = None
    """The column that holds each row's weight."""
    id_column: NameOrPosition | None = None
    """A column of your own keys. It is not clustered, and the labels' CSV carries it."""
    missing: Missing = "refuse"
    """What to do about a gap: refuse the table, drop the row, or take the column's mean."""
    missing_values: MissingValues | None = None
    """Further spellings of a missing value, such as `-9999`; comma-separated in a query."""
    not_missing: MissingValues | None = None
    """Words such as `NA` that are categories here, not gaps; comma-separated in a query."""
    transform: TransformName = "none"
    """Preprocessing; `auto` suits most tables. Centroids come back in the input's units."""
    log_columns: Annotated[list[NameOrPosition], Field(min_length=1)] | None = None
    """Columns to compress by log(1 + x) before the transform; comma-separated in a query."""
    metric: Metric = "euclidean"
    """Under `cosine`, only a row's direction counts, and centroids have length 1."""

    @property
    def ignores_length(self) -> bool:
        return self.transform == "unit_length" or self.metric == "cosine"

    @property
    def outlier_share(self) -> float:
        """Of the rows, those that the job leaves out of its fit."""
        return getattr(self, "outliers", None) or 0.0

    def has_categories_in(self, name: str) -> bool:
        """Whether a column of dates must count as categories, as it did for the job's start."""
        return False


_OPTIONS = {*FileOptions.model_fields, *DataOptions.model_fields}


def guessed(code: str, choice: str, override: str, purpose: str = "If that is wrong") -> Notice:
    """The warning for a guess: "<choice>. <purpose>, set `<override>`."

    `override` is an option, with the value that gives the other reading if there is one such
    value: `header=false`, or `decimal`.
    """
    assert override.partition("=")[0] in _OPTIONS, f"no option overrides the guess: {override}"
    return Notice(code=code, detail=f"{choice}. {purpose}, set `{override}`.")
