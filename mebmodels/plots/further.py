"""The pictures of the further problems. Each draws a problem and its answer, and returns its caption."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError
from scipy.special import cosdg, sindg

from mebmodels.errors import InputError
from mebmodels.plots import marks
from mebmodels.plots.style import GREY, INK, ORANGE, SKY, literal
from mebmodels.plumbing.arrays import Matrix
from mebmodels.problems.clouds.plane import at_distances
from mebmodels.problems.geo import EARTH_RADIUS

_GRID = 120


class Caption(NamedTuple):
    answer: str
    note: str = ""
    labels: Sequence[str] = ("x₁", "x₂")


def require_picture(problem: Any) -> None:
    if problem.kind not in DRAWINGS:
        raise InputError(f"there is no picture of {problem.kind} problems")
    if problem.kind == "kernel" and problem.kernel == "precomputed":
        raise InputError("a precomputed kernel has no coordinates to draw")
    if problem.dim != 2:
        raise InputError(f"{problem.kind} problems are drawn only in 2 dimensions; this has {problem.dim}")


def cap(ax: Axes, problem: Any, result: Any, color: str) -> Caption:
    """The azimuthal equidistant map around the centre, on which the cap is a disc."""
    (lat, lon), turn = result.center, problem.lon - result.center[1]
    sideways = 2 * cosdg(problem.lat) * sindg(turn / 2) ** 2
    east, north = cosdg(problem.lat) * sindg(turn), sindg(problem.lat - lat) + sindg(lat) * sideways
    angles = np.arctan2(np.hypot(east, north), cosdg(problem.lat - lat) - cosdg(lat) * sideways)
    xy = at_distances(np.column_stack([east, north]), EARTH_RADIUS * angles)
    marks.dots(ax, xy, "places")
    marks.support(ax, xy[result.support], result.dual, color)
    marks.disc(ax, np.zeros(2), result.radius, color)
    note = f"as seen from lat {lat:.4f}°, lon {lon:.4f}°"
    return Caption(f"radius {result.radius:.6g} km", note, ("km east", "km north"))


def shapes(ax: Axes, problem: Any, result: Any, color: str) -> Caption:
    outlines = problem.outlines()
    ax.add_collection(LineCollection(outlines, colors=GREY, linewidths=0.8, rasterized=len(outlines) > 1000))
    ax.plot([], [], color=GREY, label=f"shapes ({len(outlines):,})")
    points = np.concatenate([pieces.centers[pieces.radii == 0] for _, pieces in problem.groups])
    if len(points):
        marks.dots(ax, points, "points")
    marks.disc(ax, result.center, result.radius, color)
    return Caption(f"radius {result.radius:.6g}")


def kernel(ax: Axes, problem: Any, result: Any, color: str) -> Caption:
    """The region of the plane whose image lies in the ball."""
    low, high = problem.points.min(axis=0), problem.points.max(axis=0)
    border = 0.25 * ((high - low).max() or 1.0)
    x, y = np.meshgrid(*np.linspace(low - border, high + border, _GRID).T)
    distances = problem.distances(result, np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    if distances.min() < result.radius:
        ax.contourf(x, y, distances, [-result.radius, result.radius], colors=[to_rgba(color, 0.08)])
        ax.contour(x, y, distances, [result.radius], colors=color, linewidths=1.6)
    marks.dots(ax, problem.points, "points")
    marks.support(ax, problem.points[result.support], result.dual, color)
    return Caption(f"radius {result.radius:.6g}", "shaded: what the kernel maps into the ball")


def polytope(ax: Axes, problem: Any, result: Any, color: str) -> Caption:
    halfplanes = np.column_stack([problem.normals, -problem.offsets])
    corners = _hull(HalfspaceIntersection(halfplanes, np.zeros(2)).intersections)
    _region(ax, result.center + result.radius * corners, color)
    marks.dots(ax, problem.points, "points")
    marks.support(ax, problem.points[result.support], result.dual, color)
    marks.cross(ax, result.center)
    return Caption(f"magnification {result.radius:.6g}")


def hulls(ax: Axes, problem: Any, result: Any, color: str) -> Caption:
    second = (np.zeros((1, 2)), "origin") if problem.second is None else (problem.second, "second set")
    for (points, label), shade in [((problem.first, "first set"), SKY), (second, ORANGE)]:
        _region(ax, _hull(points), shade)
        marks.dots(ax, points, label, shade)
    ax.plot(*result.nearest.T, "o-", color=color, markersize=5, label="nearest points", zorder=4)
    return Caption(f"distance {result.radius:.6g}", "" if result.radius else "the hulls overlap")


def margin(ax: Axes, problem: Any, result: Any, color: str) -> Caption:
    for sign, name, shade in zip((-1, 1), problem.names, (ORANGE, SKY), strict=True):
        marks.dots(ax, problem.points[problem.classes == sign], f"y = {literal(str(name))}", shade)
    if not result.lower_bound:
        return Caption("margin 0", "no line was found that separates the classes")
    marks.support(ax, problem.points[result.support], result.dual, color)
    normal, along = result.normal, np.array([-result.normal[1], result.normal[0]])
    extent = problem.points @ along
    spare = 0.05 * np.ptp(extent) + result.lower_bound / 2
    line = np.outer([extent.min() - spare, extent.max() + spare], along) - result.offset * normal
    ax.plot(*line.T, color=INK, linewidth=1.2)
    for side in (-1, 1):
        ax.plot(*(line + side * result.lower_bound * normal).T, "--", color=color, linewidth=1)
    return Caption(f"margin {result.lower_bound:.6g}")


def _hull(points: Matrix) -> Matrix:
    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # a point or a segment
        return points[np.lexsort(points.T)[[0, -1]]]


def _region(ax: Axes, corners: Matrix, color: str) -> None:
    ax.fill(*corners.T, facecolor=to_rgba(color, 0.08), edgecolor=color, linewidth=1.4)


DRAWINGS: dict[str, Callable[[Axes, Any, Any, str], Caption]] = {
    "geo": cap,
    "shapes": shapes,
    "kernel": kernel,
    "polytope": polytope,
    "hulls": hulls,
    "margin": margin,
}
