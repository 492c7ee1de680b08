"""The picture of an answer."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mebmodels.driver import solve
from mebmodels.errors import InputError
from mebmodels.plots import marks
from mebmodels.plots.canvas import axes
from mebmodels.plots.plane import Plane, Projection
from mebmodels.plots.style import GREY, color_of
from mebmodels.problems import as_problem

SQUARE = (5.4, 5.6)


def ball(
    problem: Any, result: Any = None, ax: Axes | None = None, projection: Projection = "distance"
) -> Axes:
    """The data, the enclosing ball, and the support with areas in proportion to the dual weights.

    `result` is a result or a certificate; without one, the problem is solved. Beyond two dimensions every
    point is drawn at its true distance from the centre, unless `projection` is "orthogonal".
    """
    problem = as_problem(problem)
    if problem.kind not in ("points", "balls", "weighted"):
        raise InputError(f"there is no picture of {problem.kind} problems")
    result = solve(problem) if result is None else result
    if result.support.max() >= problem.size or len(result.center) != problem.dim:
        raise InputError(f"the result does not belong to {problem!r}")
    ax, color = axes(ax, SQUARE), color_of(getattr(result, "method", "active-set"))
    plane = draw_cloud(ax, problem, result, color, projection)
    method = f"{result.method}: " if hasattr(result, "method") else ""
    title = f"{method}radius {result.radius:.6g}, gap {result.gap:.1e}"
    return marks.finish(ax, [title, plane.caption], plane.labels)


def draw_cloud(ax: Axes, problem: Any, result: Any, color: str, projection: Projection = "distance") -> Plane:
    """Points, balls or weighted points, with their answer."""
    data = problem.centers if problem.kind == "balls" else problem.points
    reach = result.radius / problem.weights[result.support] if problem.kind == "weighted" else None
    plane = Plane(data, result, result.radius if reach is None else reach.max(), projection)
    xy = plane(data)
    marks.dots(ax, xy, "balls" if problem.kind == "balls" else "points")
    shown = np.argsort(-result.dual, kind="stable")[: marks.MOST_CIRCLES // 10]
    core = result.support[shown]
    if problem.kind == "balls":
        radii = problem.radii / plane.unit
        outermost = np.argsort(np.hypot(*(xy - plane.center).T) + radii)[-marks.MOST_CIRCLES :]
        marks.circles(ax, xy[outermost], radii[outermost], GREY)
        marks.circles(ax, xy[core], radii[core], color, width=1.2)
    marks.support(ax, xy[result.support], result.dual, color)
    if reach is None:
        marks.disc(ax, plane.center, result.radius / plane.unit, color)
    else:  # no ball encloses anything: the centre is where the discs of radius R/wᵢ meet
        marks.circles(ax, xy[core], reach[shown] / plane.unit, color, dashes="--", width=1)
        ax.plot([], [], "--", color=color, linewidth=1, label="radius / weight")
        marks.cross(ax, plane.center)
    return plane
