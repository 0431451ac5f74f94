"""Which of a table's columns are clustered."""

from collections.abc import Collection
from itertools import islice

from bdca_tabular.documents import Notice
from bdca_tabular.messages import Invalid, show_some, shown
from bdca_tabular.options import DataOptions, guessed
from bdca_tabular.schema.column import Place
from bdca_tabular.schema.names import coordinates_among, names_a_key
from bdca_tabular.table import Table

_SAMPLE_ROWS = 1000


def choose_columns(table: Table, options: DataOptions) -> tuple[list[Place], list[Notice]]:
    """The columns that `options` name, or else the default ones and a warning for each other."""
    reserved = reserved_columns(table, options)
    if options.columns is not None:
        places = [table.locate(wanted, "columns") for wanted in options.columns]
        _require_sparse_alone(table, places)
        return places, []
    positions = table.default_columns(besides=reserved)
    notices: list[Notice] = []
    if options.transform == "lonlat" and (coordinates := coordinate_columns(table, reserved)):
        positions = coordinates
    elif not positions:
        positions, notices = _last_resort(table, reserved)
    elif len(positions) > 1 and table.columns[positions[0]].kind == "vector":
        raise Invalid(
            "ambiguous_columns",
            f"The table has several vector columns: {_listed(table, positions)}. "
            "Choose with `columns`.",
        )
    return list(map(Place, positions)), notices + table.left_out(besides=reserved + positions)


def reserved_columns(table: Table, options: DataOptions) -> list[int]:
    named = {"weights": options.weights, "id_column": options.id_column}
    return [table.find(wanted, option) for option, wanted in named.items() if wanted is not None]


def require_usable_column(table: Table) -> None:
    """Refuse a table that no job could use, which has most likely been misread."""
    for position, column in enumerate(table.columns):
        if not column.is_text and column.kind != "empty":
            return
        if table.has_header and (column.kind == "date" or _repeats_a_text(table, position)):
            return
    raise _no_numbers(table)


def _require_sparse_alone(table: Table, places: list[Place]) -> None:
    for position in table.sparse_positions:
        if places != [Place(position)] and any(place.position == position for place in places):
            raise Invalid(
                "invalid_option",
                f"`columns` must name the sparse column {shown(table.names[position])} whole and "
                "alone: it cannot be cut, or mixed with other columns.",
            )


def coordinate_columns(table: Table, reserved: Collection[int] = ()) -> list[int]:
    """The positions of the one longitude and the one latitude, if their names tell."""
    free = [at for at in table.slots if at not in reserved and not table.columns[at].optional]
    return [free[at] for at in coordinates_among([table.names[at] for at in free])]


def _last_resort(table: Table, reserved: Collection[int]) -> tuple[list[int], list[Notice]]:
    """The other numeric columns, where `weights` and `id_column` have taken every `number`."""
    positions = [
        at
        for at, column in enumerate(table.columns)
        if column.is_numeric and at not in reserved and not column.optional
        if not (column.kind == "key" and names_a_key(column.name))
    ]
    if positions and reserved:
        choice = f"As no other numbers are left, the job uses {_listed(table, positions)}"
        return positions, [guessed("columns_assumed", choice, "columns")]
    if reserved:
        raise Invalid(
            "no_numeric_columns", "No numeric column is left besides `weights` and `id_column`."
        )
    raise _no_numbers(table)


def _no_numbers(table: Table) -> Invalid:
    # A column of text is the most telling example, since it may hold misread numbers.
    column = min(table.columns, key=lambda column: (column.is_numeric, column.kind == "empty"))
    return Invalid(
        "no_numeric_columns",
        f"No column holds numbers to cluster. For example, {shown(column.name)} is left out: "
        f"{column.why_unused}. To cluster by categories, name their columns in `columns`. "
        "If the file was misread, set `delimiter`, `decimal` or `encoding`.",
    )


def _repeats_a_text(table: Table, position: int) -> bool:
    sample = list(islice(table.cells(position), _SAMPLE_ROWS))
    return table.columns[position].kind == "text" and len(set(sample)) < len(sample)


def _listed(table: Table, positions: list[int]) -> str:
    return show_some([table.names[at] for at in positions])
