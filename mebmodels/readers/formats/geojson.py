"""The vertices of GeoJSON geometries, each with its feature's properties."""

from collections.abc import Iterator
from typing import Any

from mebmodels.errors import InputError
from mebmodels.readers.source import Source, require_room
from mebmodels.readers.table import Table

_MEMBERS = {"FeatureCollection": "features", "Feature": "geometry", "GeometryCollection": "geometries"}
_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}


def describes(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    if not isinstance(first, dict) or not isinstance(kind := first.get("type"), str):
        return False
    return ("coordinates" if kind in _DEPTHS else _MEMBERS.get(kind)) in first


def vertices(source: Source, document: Any) -> Table:
    """Heights are left out. A feature without a geometry is a row with missing values."""
    collection = isinstance(document, dict) and document["type"] == "FeatureCollection"
    features = document["features"] if collection else document
    features = features if isinstance(features, list) else [features]
    owners, positions = [], []
    for number, feature in enumerate(features):
        found = list(_positions(feature, f"{source.name}, feature {number}")) or [[None, None]]
        owners += [number] * len(found)
        positions += found
    columns = [[position[axis] for position in positions] for axis in (1, 0)]
    table = Table(source.name, ["lat", "lon"], columns, lambda row: f"feature {owners[row]}", [0, 1])
    crs = document.get("crs") if isinstance(document, dict) else None
    if crs and not any(code in str(crs) for code in ("CRS84", "4326", "4269", "4258")):
        table.names, table.columns = ["x", "y"], columns[::-1]
    properties: list[dict[str, Any]] = [
        f["properties"] if isinstance(f, dict) and isinstance(f.get("properties"), dict) else {}
        for f in features
    ]
    keys = [
        key
        for key in dict.fromkeys(key for found in properties for key in found)
        if key not in (table.names or [])
    ]
    require_room(8 * len(keys) * len(owners), source.name)
    for key in keys:
        table.add(key, [properties[owner].get(key) for owner in owners])
    return table


def _positions(item: Any, place: str) -> Iterator[list[Any]]:
    if item is None:
        return
    if not isinstance(item, dict) or not describes(item):
        raise InputError(f"{place} is not a GeoJSON feature or geometry")
    if item["type"] in _DEPTHS:
        yield from _nested(item["coordinates"], _DEPTHS[item["type"]], place)
        return
    members = item[_MEMBERS[item["type"]]]
    for member in members if isinstance(members, list) else [members]:
        yield from _positions(member, place)


def _nested(coordinates: Any, depth: int, place: str) -> Iterator[list[Any]]:
    if not isinstance(coordinates, list) or (depth == 0 and len(coordinates) == 1):
        raise InputError(f"{place} has coordinates that do not fit its type")
    if depth:
        for part in coordinates:
            yield from _nested(part, depth - 1, place)
    elif coordinates:
        yield coordinates
