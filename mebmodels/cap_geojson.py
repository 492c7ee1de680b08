"""Caps on the globe as GeoJSON (RFC 7946). Each polygon covers its cap, and so its places."""

import json
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mebmodels.data.cap_outline import polygons
from mebmodels.errors import InputError
from mebmodels.plumbing.files import replacing, write_text
from mebmodels.problems.geo import EARTH_RADIUS
from mebmodels.result import Result, plain

if TYPE_CHECKING:
    import pandas as pd


def write_cap(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the `cap_features` of a result.

    Parameters
    ----------
    result : Result
        That of a `GeoPoints` problem.
    path : str or path
        The file, which is replaced whole or not at all.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_cap(meb.solve(meb.GeoPoints([0, 0], [1, 2])), path := pathlib.Path(folder, "cap.json"))
    ...     json.loads(path.read_text())["type"]
    'FeatureCollection'
    """
    write_text(path, json.dumps(cap_features(result)) + "\n")


def cap_features(result: Result) -> dict[str, Any]:
    """A cap, cut at the antimeridian, and its centre.

    Parameters
    ----------
    result : Result
        That of a `GeoPoints` problem.

    Returns
    -------
    dict
        A FeatureCollection of the two, each with `radius_km`, `lower_bound_km` and `status`.

    Examples
    --------
    >>> features = cap_features(meb.solve(meb.GeoPoints([0, 0], [170, -160])))["features"]
    >>> [feature["geometry"]["type"] for feature in features]
    ['MultiPolygon', 'Point']
    """
    if result.method != "spherical-cap":
        raise InputError("only the result of a GeoPoints problem is a cap on the globe")
    lat, lon = result.center.tolist()
    properties = {"radius_km": result.radius, "lower_bound_km": result.lower_bound, "status": result.status}
    features = [
        _feature({"name": "cap", **properties}, _area(lat, lon, result.radius)),
        _feature({"name": "center", **properties}, {"type": "Point", "coordinates": [lon, lat]}),
    ]
    return {"type": "FeatureCollection", "features": features}


def write_caps(caps: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write a FeatureCollection with a cap for each group.

    Parameters
    ----------
    caps : DataFrame
        What `solve_groups` returns for places. A feature has its key as `group`, and `radius_km`,
        `lower_bound_km`, `status`, `points`, `lat` and `lon`.
    path : str or path
        The file, which is replaced whole or not at all.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> caps = meb.solve_groups({"Fiji": [[-18, 178], [-16, -179]]}, geo=True)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_caps(caps, path := pathlib.Path(folder, "caps.json"))
    ...     json.loads(path.read_text())["features"][0]["properties"]["group"]
    'Fiji'
    """
    if not {"lat", "lon", "radius", "lower_bound", "status", "points"} <= set(getattr(caps, "columns", ())):
        raise InputError("only a table that solve_groups has made of places has caps on the globe")
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, feature in enumerate(_group_features(caps)):
            file.write(("," if number else "") + "\n" + json.dumps(feature, default=str))
        file.write("\n]}\n")


def _group_features(caps: "pd.DataFrame") -> Iterator[dict[str, Any]]:
    for cap in caps.itertuples():
        properties = {"group": cap.Index, "radius_km": cap.radius, "lower_bound_km": cap.lower_bound}
        properties |= {"status": cap.status, "points": cap.points, "lat": cap.lat, "lon": cap.lon}
        yield _feature(plain(properties), _area(cap.lat, cap.lon, cap.radius))


def _feature(properties: dict[str, Any], geometry: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _area(lat: float, lon: float, radius: float) -> dict[str, Any]:
    areas = polygons(lat, lon, radius / EARTH_RADIUS)
    closed = [[[list(corner) for corner in [*ring, ring[0]]] for ring in rings] for rings in areas]
    kind, coordinates = ("Polygon", closed[0]) if len(closed) == 1 else ("MultiPolygon", closed)
    return {"type": kind, "coordinates": coordinates}
