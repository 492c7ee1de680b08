"""Trigonometry on the unit sphere, in degrees, that keeps its digits for places a metre apart.

Each function takes one second place, or one for each row.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from mebmodels.plumbing.arrays import ROUNDOFF, Matrix, Vector

Degrees = Vector | float


def wrapped(lon: ArrayLike) -> Vector:
    """Longitudes between −360 and 360, brought between −180 and 180."""
    return np.where(np.abs(lon) > 180, lon - np.copysign(360.0, lon), lon)


def east_of(lon: Vector, other: Degrees) -> Vector:
    """Differences of wrapped longitudes, with no digit lost across the antimeridian."""
    turn = lon - other
    half = np.copysign(180.0, turn)
    return np.where(np.abs(turn) > 180, (lon - half) - (other + half), turn)


def offsets_from(lat: Vector, lon: Vector, home_lat: Degrees, home_lon: Degrees) -> Matrix:
    """The places' unit vectors less that of home, along the axes east, north and up at home."""
    rise, turn, cos_lat = lat - home_lat, east_of(wrapped(lon), wrapped(home_lon)), cosdg(lat)
    sideways = 2 * cos_lat * sindg(turn / 2) ** 2
    east, north = cos_lat * sindg(turn), sindg(rise) + sindg(home_lat) * sideways
    return np.column_stack([east, north, -2 * sindg(rise / 2) ** 2 - cosdg(home_lat) * sideways])


def places_at(directions: Matrix, home_lat: Degrees, home_lon: Degrees) -> Matrix:
    """(lat, lon) for each direction (east, north, up) at home. Straight up is home, to the last digit."""
    east, north, up = directions.T
    sin_lat, cos_lat = sindg(home_lat), cosdg(home_lat)
    outward, polar = up * cos_lat - north * sin_lat, up * sin_lat + north * cos_lat
    away = (east != 0) | (north != 0) | (up < 0)
    lat = np.where(away, np.degrees(np.arctan2(polar, np.hypot(outward, east))), home_lat)
    lon = wrapped(home_lon) + np.where(away, np.degrees(np.arctan2(east, outward)), 0)
    return np.stack([lat, wrapped(lon)], axis=-1) + 0.0


def angles_rounded_up(lat: Vector, lon: Vector, other_lat: Degrees, other_lon: Degrees) -> Vector:
    """In radians. The haversines to the other place and to its antipode are accurate at any distance."""
    turn, across = east_of(wrapped(lon), wrapped(other_lon)), cosdg(lat) * cosdg(other_lat)
    near = sindg((lat - other_lat) / 2) ** 2 + across * sindg(turn / 2) ** 2
    far = sindg((lat + other_lat) / 2) ** 2 + across * cosdg(turn / 2) ** 2
    return 2 * np.arctan2(np.sqrt(near), np.sqrt(far)) * (1 + 64 * ROUNDOFF)


def on_map(lat: Vector, lon: Vector, home_lat: float, home_lon: float) -> Matrix:
    """The azimuthal equidistant map: (east, north) at the true bearing and angle, in radians, from home."""
    east, north, up = offsets_from(lat, lon, home_lat, home_lon).T
    bearings, angles = np.arctan2(east, north), np.arctan2(np.hypot(east, north), up + 1)
    return np.column_stack([angles * np.sin(bearings), angles * np.cos(bearings)])
