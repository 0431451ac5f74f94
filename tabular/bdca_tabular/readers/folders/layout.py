"""What each file says about itself, and the one set of columns by which all are read."""

import base64
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple, Self

import pyarrow as pa

from bdca_tabular.documents import Document
from bdca_tabular.limits import TableLimits, check_shape
from bdca_tabular.messages import Invalid, shown, shown_path
from bdca_tabular.readers import npy
from bdca_tabular.readers.folders.files import File, naming
from bdca_tabular.readers.parquet.declarations import SPARK_SCHEMA, UNNAMED_INDEXES, declarations
from bdca_tabular.readers.parquet.opening import blaming_the_file, open_parquet, plain_schema
from bdca_tabular.schema.column import Declaration, default_name


@dataclass(frozen=True)
class Layout:
    """The columns of a file, or of all the files of a folder."""

    format: str
    """`parquet` or `npy`."""
    schema: pa.Schema
    declared: list[Declaration]
    has_header: bool = True

    def to_document(self) -> Document:
        schema = base64.b64encode(self.schema.serialize()).decode()
        return vars(self) | {"schema": schema, "declared": list(map(astuple, self.declared))}

    @classmethod
    def from_document(cls, document: Document) -> Self:
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(document["schema"])))
        declared = [Declaration(*fields) for fields in document["declared"]]
        return cls(document["format"], schema, declared, document["has_header"])


class Group(NamedTuple):
    """A row group. An NPY file is one."""

    rows: int
    values: int


def outline(file: File, limits: TableLimits) -> Document:
    """A file's `layout` and its `groups`, from its footer or header. This belongs in a child."""
    content = file.open(reads_ahead=False)
    start = content.read(len(npy.MAGIC))
    if start == npy.MAGIC:
        header = npy.header_of(content, limits)
        names = header.names or tuple(map(default_name, range(header.width)))
        schema = pa.schema((name, pa.from_numpy_dtype(header.exact)) for name in names)
        layout = Layout("npy", schema, [Declaration()] * len(names), bool(header.names))
        return {"layout": layout.to_document(), "groups": [(header.rows, header.rows * len(names))]}
    if not start.startswith(b"PAR1"):
        raise Invalid(
            "unsupported_format", "A folder or a link may hold only Parquet or NPY files."
        )
    with blaming_the_file():
        parquet = open_parquet(content)
        layout = Layout("parquet", plain_schema(parquet), declarations(parquet))
        groups = [
            (group.num_rows, sum(group.column(at).num_values for at in range(group.num_columns)))
            for group in map(parquet.metadata.row_group, range(parquet.num_row_groups))
        ]
    check_shape(0, len(layout.schema), limits)
    return {"layout": layout.to_document(), "groups": groups}


def common_layout(layouts: Iterable[tuple[File, Layout]]) -> Layout:
    """The first file's columns, each in a type that holds the values of every file."""
    common, first = None, ""
    for file, own in layouts:
        with naming(file):
            layout = _with_partition(own, file)
        if common is None:
            common, first = layout, shown_path(file.name)
        elif layout != common:
            common = _merged(common, layout, first, shown_path(file.name))
    if common is None or not len(common.schema):
        raise Invalid("empty_data", "The files hold no rows.")
    return common


def _with_partition(layout: Layout, file: File) -> Layout:
    schema = layout.schema
    if len(set(schema.names)) < len(schema):
        raise Invalid("repeated_column", "Two columns have the same name.")
    keys = [key for key in file.partition if key not in schema.names]
    if not keys or layout.format == "npy":
        return layout
    # Spark would show only the columns that its own metadata lists.
    metadata = {key: text for key, text in (schema.metadata or {}).items() if key != SPARK_SCHEMA}
    schema = pa.schema([*schema, *((key, pa.string()) for key in keys)], metadata)
    declared = [*layout.declared, *(Declaration("string", "text") for _ in keys)]
    return replace(layout, schema=schema, declared=declared)


def _merged(common: Layout, other: Layout, first: str, name: str) -> Layout:
    def disagreement(fault: str) -> Invalid:
        detail = f"From row 1 of {name} on, the files disagree with {first}: {fault}."
        return Invalid("wrong_columns", detail)

    if other.format != common.format:
        raise disagreement("one is Parquet, and the other NPY")
    theirs = {field.name: (field, one) for field, one in _columns(other)}
    fields, declared = [], []
    for field, declaration in _columns(common):
        if field.name not in theirs:
            # pandas stores an index only in those files from which rows were filtered.
            if field.name.startswith(UNNAMED_INDEXES):
                continue
            raise disagreement(f"the column {shown(field.name)} is missing")
        their_field, their_declaration = theirs.pop(field.name)
        if (merged := _common_field(field, their_field)) is None:
            kinds = f"{shown(their_field.type)}, not {shown(field.type)}"
            raise disagreement(f"the column {shown(field.name)} holds {kinds}")
        fields.append(merged)
        declared.append(their_declaration if pa.types.is_null(field.type) else declaration)
    for added in theirs:
        if not added.startswith(UNNAMED_INDEXES):
            raise disagreement(f"there is a further column, {shown(added)}")
    return replace(common, schema=pa.schema(fields, common.schema.metadata), declared=declared)


def _columns(layout: Layout) -> Iterable[tuple[pa.Field, Declaration]]:
    return zip(layout.schema, layout.declared, strict=True)


def _common_field(one: pa.Field, other: pa.Field) -> pa.Field | None:
    if one == other:
        return one
    fields = [
        field.with_type(field.type.value_type) if pa.types.is_dictionary(field.type) else field
        for field in (one, other)
    ]
    try:
        schemas = [pa.schema([field]) for field in fields]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0)
    except pa.ArrowException:
        return None
