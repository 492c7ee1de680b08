"""The picture of an answer."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mebmodels.data.chunks import Chunks
from mebmodels.data.storage import needs_dense
from mebmodels.errors import InputError
from mebmodels.plots import further, marks
from mebmodels.plots.canvas import axes
from mebmodels.plots.style import GREY, color_of
from mebmodels.problems import as_problem
from mebmodels.problems.clouds.plane import Plane, Projection
from mebmodels.solving.driver import solve

SQUARE = (5.4, 5.6)
CLOUDS = ("points", "balls", "weighted")


def ball(
    problem: Any, result: Any = None, ax: Axes | None = None, projection: Projection = "distance"
) -> Axes:
    """The data, the enclosing ball, and the support with areas in proportion to the dual weights.

    `result` is a result or a certificate; without one, the problem is solved. Beyond two dimensions every
    point is drawn at its true distance from the centre, unless `projection` is "orthogonal".
    """
    problem = as_problem(problem)
    check_drawable(problem)
    result = solve(problem) if result is None else result
    length = problem.size if problem.kind == "kernel" else problem.dim
    other_kind = hasattr(result, "nearest") != (problem.kind in ("margin", "hulls"))
    if other_kind or result.support.max() >= problem.size or len(result.center) != length:
        raise InputError(f"the result does not belong to {problem!r}")
    ax, color = axes(ax, SQUARE), color_of(getattr(result, "method", "active-set"))
    if problem.kind in CLOUDS:
        plane = draw_cloud(ax, problem, result, color, projection)
        caption = further.Caption(f"radius {result.radius:.6g}", plane.caption, plane.labels)
    else:
        caption = further.DRAWINGS[problem.kind](ax, problem, result, color)
    method = f"{result.method}: " if hasattr(result, "method") else ""
    return marks.finish(ax, [f"{method}{caption.answer}, gap {result.gap:.1e}", caption.note], caption.labels)


def check_drawable(problem: Any) -> None:
    """Refuse a problem that has no picture, before time is spent on solving it."""
    if problem.kind not in CLOUDS:
        further.require_picture(problem)
    elif isinstance(_rows_of(problem), Chunks):
        raise needs_dense("the points of a picture", "chunked")


def _rows_of(problem: Any) -> Any:
    return problem.centers if problem.kind == "balls" else problem.points


def draw_cloud(ax: Axes, problem: Any, result: Any, color: str, projection: Projection = "distance") -> Plane:
    """Points, balls or weighted points, with their answer."""
    check_drawable(problem)
    data = _rows_of(problem)
    reach = (
        result.radius / np.asarray(problem.weights[result.support]) if problem.kind == "weighted" else None
    )
    plane = Plane(data, result, result.radius if reach is None else reach.max(), projection)
    xy = plane(data)
    marks.dots(ax, xy, "balls" if problem.kind == "balls" else "points")
    shown = np.argsort(-result.dual, kind="stable")[: marks.MOST_CIRCLES // 10]
    core = result.support[shown]
    if problem.kind == "balls":
        radii = np.asarray(problem.radii) / plane.unit
        outermost = np.argsort(np.hypot(*(xy - plane.center).T) + radii)[-marks.MOST_CIRCLES :]
        marks.circles(ax, xy[outermost], radii[outermost], GREY, width=min(0.7, 40 / len(outermost)))
        marks.circles(ax, xy[core], radii[core], color, width=1.2)
    marks.support(ax, xy[result.support], result.dual, color)
    if reach is None:
        marks.disc(ax, plane.center, result.radius / plane.unit, color)
    else:  # no ball encloses anything: the centre is where the discs of radius R/wᵢ meet
        marks.circles(ax, xy[core], reach[shown] / plane.unit, color, dashes="--", width=1)
        ax.plot([], [], "--", color=color, linewidth=1, label="radius / weight")
        marks.cross(ax, plane.center)
    return plane
