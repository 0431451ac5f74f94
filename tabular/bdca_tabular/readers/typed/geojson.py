"""GeoJSON points, as records of their coordinates and their properties."""

from typing import Any

from bdca_tabular.messages import Invalid, shown

COORDINATES = ("longitude", "latitude")
"""The columns that are used by default."""

_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")


def is_geojson(item: Any) -> bool:
    """Whether it is a feature, or a shape whose corners must not pass for a table."""
    if not isinstance(item, dict):
        return False
    kind = item.get("type")
    is_shape = kind == "Topology" or (kind in _SHAPES and "coordinates" in item)
    return is_shape or (kind == "Feature" and "geometry" in item)


def as_record(feature: Any, line: int) -> dict[str, Any]:
    """A feature without a geometry has gaps for its coordinates."""
    geometry = feature.get("geometry", feature) if isinstance(feature, dict) else feature
    kind = geometry.get("type") if isinstance(geometry, dict) else geometry
    if not isinstance(feature, dict) or (geometry is not None and kind != "Point"):
        raise Invalid(
            "unsupported_format",
            f"The GeoJSON has a {shown(kind)} in row {line}, but only points can be clustered. "
            "Send each shape's centroid.",
        )
    position = geometry.get("coordinates") if isinstance(geometry, dict) else None
    record: dict[str, Any] = dict.fromkeys(COORDINATES)
    if isinstance(position, list):
        record |= zip((*COORDINATES, "altitude"), position, strict=False)
    properties = feature.get("properties")
    for name, value in properties.items() if isinstance(properties, dict) else ():
        record[f"properties.{name}" if name in record else name] = value
    if "id" in feature:
        record.setdefault("id", feature["id"])
    return record
