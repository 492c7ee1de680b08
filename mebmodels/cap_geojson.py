"""A cap on the globe as GeoJSON (RFC 7946): its area and its centre."""

import json
import math
import os
from itertools import pairwise
from typing import Any

import numpy as np

from mebmodels.errors import InputError
from mebmodels.plumbing.files import write_text
from mebmodels.problems.geo import EARTH_RADIUS
from mebmodels.result import Result

Ring = list[tuple[float, float]]  # (lon, lat), the first not repeated; the area lies to its left

_CORNERS = 720
_WORLD: Ring = [(-180, -90), (180, -90), (180, 90), (-180, 90)]


def write_cap(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the result of a `GeoPoints` problem."""
    write_text(path, json.dumps(cap_features(result)) + "\n")


def cap_features(result: Result) -> dict[str, Any]:
    """A FeatureCollection of the cap, cut at the antimeridian, and its centre."""
    if result.method != "spherical-cap":
        raise InputError("only the result of a GeoPoints problem is a cap on the globe")
    lat, lon = result.center.tolist()
    properties = {"radius_km": result.radius, "lower_bound_km": result.lower_bound, "status": result.status}
    geometries: dict[str, dict[str, Any]] = {}
    if result.radius:
        areas = _polygons(lat, lon, result.radius / EARTH_RADIUS)
        closed = [[[list(corner) for corner in [*ring, ring[0]]] for ring in rings] for rings in areas]
        kind, coordinates = ("Polygon", closed[0]) if len(closed) == 1 else ("MultiPolygon", closed)
        geometries["cap"] = {"type": kind, "coordinates": coordinates}
    geometries["center"] = {"type": "Point", "coordinates": [lon, lat]}
    features = [
        {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}
        for name, geometry in geometries.items()
    ]
    return {"type": "FeatureCollection", "features": features}


def _polygons(lat: float, lon: float, angle: float) -> list[list[Ring]]:
    if angle >= math.pi:
        return [[_WORLD]]
    poles = [pole for pole in (90.0, -90.0) if math.radians(abs(pole - lat)) < angle]
    if not poles:
        return [[piece] for piece in _on_the_map(_rim(lat, lon, angle))]
    if len(poles) == 1:
        edge = sorted(((x + 180) % 360 - 180, y) for x, y in _rim(lat, lon, angle))
        (west, west_lat), (east, east_lat) = edge[0], edge[-1]
        seam = float(np.interp(180, [east, west + 360], [east_lat, west_lat]))
        ring = [(-180, seam), *edge, (180, seam), (180, poles[0]), (-180, poles[0])]
        return [[ring if poles[0] > 0 else ring[::-1]]]
    holes = _on_the_map(_rim(-lat, lon - math.copysign(180, lon), math.pi - angle))
    if len(holes) == 1:
        return [[_WORLD, holes[0][::-1]]]
    western, eastern = holes  # a hole on the antimeridian is a notch in either side of the map
    return [[[*_WORLD[:2], *_notch(eastern, 180), *_WORLD[2:], *_notch(western, -180)]]]


def _rim(lat: float, lon: float, angle: float) -> Ring:
    """Counterclockwise, with longitudes within 180° of the centre's."""
    bearings = -2 * np.pi * (np.arange(_CORNERS) + 0.5) / _CORNERS  # the half keeps every corner off a pole
    east, north, up = math.sin(angle) * np.sin(bearings), math.sin(angle) * np.cos(bearings), math.cos(angle)
    sin_lat, cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    outward, polar = up * cos_lat - north * sin_lat, up * sin_lat + north * cos_lat
    lons = lon + np.degrees(np.arctan2(east, outward))
    lats = np.degrees(np.arctan2(polar, np.hypot(outward, east)))
    return list(zip(lons.tolist(), lats.tolist(), strict=True))


def _on_the_map(ring: Ring) -> list[Ring]:
    """The parts of a ring between −180° and 180°, from west to east."""
    copies = ([(x + shift, y) for x, y in ring] for shift in (-360, 0, 360))
    return [piece for copy in copies if len(piece := _clipped(_clipped(copy, 180), -180)) > 2]


def _clipped(ring: Ring, edge: float) -> Ring:
    kept: Ring = []
    for (x, y), (next_x, next_y) in pairwise(ring + ring[:1]):
        if x / edge < 1:
            kept.append((x, y))
        if (x / edge < 1) != (next_x / edge < 1):
            kept.append((edge, y + (next_y - y) * (edge - x) / (next_x - x)))
    return kept


def _notch(piece: Ring, edge: float) -> Ring:
    """The piece clockwise, from the edge of the map and back to it."""
    ring = piece[::-1]
    start = next(i for i, (x, _) in enumerate(ring) if x == edge and ring[i - 1][0] == edge)
    return ring[start:] + ring[:start]
