"""Land and a graticule behind an azimuthal equidistant map, whose unit is the kilometre."""

import functools
from importlib import resources

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mebmodels.data import sphere
from mebmodels.plots.style import GREY
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.problems.geo import EARTH_RADIUS

_LAND, _COAST = "#F0EBDD", "#A39B85"
_LEAST_REACH = 30.0  # km; the coastlines are off by about as much
_WIDEST_TURN = np.radians(1)


def draw(ax: Axes, home: Vector, reach: float) -> None:
    """The map is centred on `home`, and shows `reach` km around it. Nothing here changes its limits."""
    if reach < _LEAST_REACH:
        return
    rings = [projected(ring, home) for ring in _coastlines()]
    if sum(map(_area, rings)) < 0:  # the antipode is on land, so that land lies outside its coast
        rings.append(_from_polar(np.linspace(0, 2 * np.pi, 361), np.full(361, np.pi)))
    land = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
    ax.add_artist(PathPatch(land, facecolor=_LAND, edgecolor=_COAST, linewidth=0.5, zorder=0, gid="land"))
    step = next((step for step in (1, 2, 5, 10) if reach < 330 * step), 30)
    lines = [projected(line, home) for line in _graticule(step)]
    ax.add_collection(
        LineCollection(lines, colors=GREY, alpha=0.25, linewidths=0.5, zorder=0.5), autolim=False
    )
    credit = f"Coastlines: Natural Earth. Grid: {step}°"
    ax.text(0.995, 0.005, credit, transform=ax.transAxes, ha="right", va="bottom", size=6, color=GREY)


def projected(line: Matrix, home: Vector) -> Matrix:
    """A line of (lat, lon) on the map. Near the antipode a short edge becomes a long arc of the map's rim."""
    x, y = sphere.on_map(*line.T, *home).T
    turns, angles = np.unwrap(np.arctan2(y, x)), np.hypot(x, y)
    parts = 1 + np.where(angles[1:] > np.pi / 2, np.abs(np.diff(turns)) // _WIDEST_TURN, 0)
    corners = np.append(0, np.cumsum(parts))
    steps = np.arange(corners[-1] + 1)
    return _from_polar(np.interp(steps, corners, turns), np.interp(steps, corners, angles))


def _from_polar(turns: Vector, angles: Vector) -> Matrix:
    return EARTH_RADIUS * np.column_stack([angles * np.cos(turns), angles * np.sin(turns)])


def _area(ring: Matrix) -> float:
    return float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1]) / 2


@functools.cache
def _coastlines() -> list[Matrix]:
    lines = resources.files("mebmodels.datasets").joinpath("coastlines.txt").read_text("ascii").splitlines()
    rings = (np.array(line.split(), float).reshape(-1, 2) for line in lines)
    return [np.vstack([ring, ring[:1]]) for ring in rings]


def _graticule(step: int) -> list[Matrix]:
    lats, lons = np.linspace(-90, 90, 181), np.linspace(-180, 180, 361)
    meridians = [np.column_stack([lats, np.full_like(lats, lon)]) for lon in lons[:-1:step]]
    return meridians + [np.column_stack([np.full_like(lons, lat), lons]) for lat in lats[step:-1:step]]
