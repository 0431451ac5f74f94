"""What a Parquet file says about its columns: by their types, and in its writer's metadata."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import pyarrow as pa
import pyarrow.parquet as pq

from bdca_tabular.readers.parquet.decoding import STRINGS, is_number, is_wide_integer
from bdca_tabular.readers.parquet.opening import fields_as_written
from bdca_tabular.schema.column import Declaration

Role = Literal["label", "counter", "key"]
Metadata = Mapping[bytes, bytes]

_EXTENSION = b"ARROW:extension:name"
SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
UNNAMED_INDEXES = ("__index_level_", "__null_dask_index__")


def declarations(parquet: pq.ParquetFile) -> list[Declaration]:
    schema = parquet.schema_arrow
    metadata = _metadata(parquet)
    roles: dict[str, Role] = dict.fromkeys(_class_labels(metadata), "label")
    roles |= dict.fromkeys(_nominal_attributes(metadata), "label")
    for name in _index_levels(metadata):
        roles[name] = "counter" if name.startswith(UNNAMED_INDEXES) else "key"
    return [
        _declaration(field, kind, roles.get(field.name))
        for field, kind in zip(fields_as_written(parquet), schema.types, strict=True)
    ]


def element_names(parquet: pq.ParquetFile, column: str, width: int) -> list[str]:
    """What Spark's `VectorAssembler` calls each element of a vector, or "". Empty without any."""
    names: dict[int, str] = {}
    match dict(_spark_attributes(_metadata(parquet))).get(column):
        case {"attrs": dict(groups)}:
            for group in groups.values():
                for attribute in group if isinstance(group, list) else ():
                    match attribute:
                        case {"idx": int(index), "name": str(name)}:
                            names[index] = name
    return [names.get(index, "") for index in range(width)] if names else []


def _metadata(parquet: pq.ParquetFile) -> Metadata:
    return {**(parquet.schema_arrow.metadata or {}), **(parquet.metadata.metadata or {})}


def _declaration(field: pa.Field, read_as: pa.DataType, role: Role | None) -> Declaration:
    kind = field.type
    if is_wide_integer(kind, read_as):
        # A double holds less than half of their bits.
        return Declaration(str(kind).replace("64", "128"), role or "code")
    if is_number(kind) or pa.types.is_decimal(kind):
        # pandas stores periods as integers of a type of its own.
        is_period = _EXTENSION in (field.metadata or {})
        return Declaration(str(kind), role or ("code" if is_period else None))
    if pa.types.is_dictionary(kind) or kind in STRINGS:
        return Declaration(str(kind), role or "string")
    return Declaration(str(kind), "label" if role == "label" else "text")


def _index_levels(metadata: Metadata) -> list[str]:
    """pandas lists a `RangeIndex` too, as an object, but stores no column for it."""
    match _parsed(metadata, b"pandas"):
        case {"index_columns": list(levels)}:
            return [level for level in levels if isinstance(level, str)]
    return []


def _class_labels(metadata: Metadata) -> Iterator[str]:
    """Hugging Face's columns of one `ClassLabel`, or of a list of them."""
    match _parsed(metadata, b"huggingface"):
        case {"info": {"features": dict(features)}}:
            for name, feature in features.items():
                match feature:
                    case (
                        {"_type": "ClassLabel"}
                        | {"feature": {"_type": "ClassLabel"}}
                        | [{"_type": "ClassLabel"}]
                    ):
                        yield name


def _nominal_attributes(metadata: Metadata) -> Iterator[str]:
    """Such as what Spark's `StringIndexer` makes."""
    return (name for name, about in _spark_attributes(metadata) if about.get("type") == "nominal")


def _spark_attributes(metadata: Metadata) -> Iterator[tuple[str, dict[str, Any]]]:
    match _parsed(metadata, SPARK_SCHEMA):
        case {"fields": list(fields)}:
            for field in fields:
                match field:
                    case {"name": str(name), "metadata": {"ml_attr": dict(about)}}:
                        yield name, about


def _parsed(metadata: Metadata, key: bytes) -> Any:
    """Metadata that makes no sense declares nothing, since the values can be read without it."""
    try:
        return json.loads(metadata.get(key, b"null"))
    except (ValueError, RecursionError):
        return None
