"""Hull distances and margins. `Hulls` and `Margin` are their problems, for `solve`, `compare` and `model`."""

from typing import Any, cast

from mebmodels.problems.hulls import Hulls, Margin
from mebmodels.problems.separations.results import DistanceResult, MarginResult
from mebmodels.solving.driver import solve

__all__ = ["DistanceResult", "Hulls", "Margin", "MarginResult", "hull_distance", "max_margin"]


def hull_distance(A: Any, B: Any = None, method: str | None = None, **settings: Any) -> DistanceResult:
    """The distance from the convex hull of the rows of A to that of B, or to the origin.

    It is 0, with `overlap` true, if they share a point. The other arguments are those of `solve`.
    """
    return cast(DistanceResult, solve(Hulls(A, B), method, **settings))


def max_margin(
    X: Any, y: Any, method: str | None = None, *, intercept: bool = False, **settings: Any
) -> MarginResult:
    """The hyperplane furthest from both classes of y; through the origin unless `intercept`.

    The margin is 0, with `separable` false, if none parts them. The other arguments are those of `solve`.
    """
    return cast(MarginResult, solve(Margin(X, y, intercept), method, **settings))
