"""GeoJSON's features, each with its properties and its id."""

from typing import Any

from mebmodels.data.geometry import declared_crs, is_geojson
from mebmodels.errors import InputError
from mebmodels.readers.frames import from_rows
from mebmodels.readers.geometries import PRESUMED_DEGREES
from mebmodels.readers.source import Source
from mebmodels.readers.table import Table


def describes(document: Any) -> bool:
    return is_geojson(document[0] if isinstance(document, list) and document else document)


def features(source: Source, document: Any) -> Table:
    """A feature without a geometry is a row with missing values."""
    documents, found = document if isinstance(document, list) else [document], []
    for item in documents:
        members = item["features"] if is_geojson(item) and item["type"] == "FeatureCollection" else [item]
        found += members if isinstance(members, list) else [members]
    rows = []
    for number, feature in enumerate(found):
        if not is_geojson(feature):
            raise InputError(f"{source.name}, feature {number} is not a GeoJSON feature or geometry")
        properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        rows.append(properties | ({"id": properties.get("id", feature["id"])} if "id" in feature else {}))
    holders = [*documents, *found, *(feature.get("geometry") for feature in found)]
    systems = {declared_crs(item) for item in holders if isinstance(item, dict)} - {None}
    if len(systems) > 1:
        raise InputError(f"{source.name} names several coordinate reference systems; convert it to one")
    table = from_rows(source.name, rows)
    table.geometry, table.crs = table.add("geometry", found), systems.pop() if systems else PRESUMED_DEGREES
    table.place = lambda row: f"feature {row}"
    return table
