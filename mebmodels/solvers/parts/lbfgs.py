"""Limited-memory BFGS for a smooth convex function, one iterate at a time.

SciPy's version cannot be paused, stops on a maximum norm, and gives up once differences of the function
drown in rounding, which for the smoothed radius happens long before its gradient does.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from mebmodels.plumbing.arrays import Vector

_DECREASE, _CURVATURE = 1e-4, 0.9  # the strong Wolfe conditions


class Evaluation(Protocol):
    @property
    def value(self) -> float: ...

    @property
    def gradient(self) -> Vector: ...


Point = TypeVar("Point", bound=Evaluation)


def inner(a: Vector, b: Vector) -> float:
    """Not through BLAS, whose sum depends on its number of threads."""
    return float(np.einsum("i,i", a, b))


def lbfgs(
    function: Callable[[Vector], Point], x: Vector, memory: int, first_step: float
) -> Iterator[tuple[Vector, Point]]:
    """Yields x and its evaluation, the start first. Ends when the line search finds no step."""
    pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=memory)  # s, y, sᵀy
    here = function(x)
    while True:
        yield x, here
        if not here.gradient.any():
            return
        if pairs:
            direction = -_inverse_hessian_times(here.gradient, pairs)
        else:
            direction = -first_step / math.sqrt(inner(here.gradient, here.gradient)) * here.gradient
        if (found := _line_search(function, x, here, direction)) is None:
            return
        s, y = found[0] - x, found[1].gradient - here.gradient
        if (curvature := inner(s, y)) > 0:
            pairs.append((s, y, curvature))
        x, here = found


def _inverse_hessian_times(gradient: Vector, pairs: deque[tuple[Vector, Vector, float]]) -> Vector:
    result, shares = gradient.copy(), []
    for s, y, curvature in reversed(pairs):
        shares.append(inner(s, result) / curvature)
        result -= shares[-1] * y
    _, y, curvature = pairs[-1]
    result *= curvature / inner(y, y)
    for (s, y, curvature), share in zip(pairs, reversed(shares), strict=True):
        result += (share - inner(y, result) / curvature) * s
    return result


def _line_search(
    function: Callable[[Vector], Point], x: Vector, here: Point, direction: Vector
) -> tuple[Vector, Point] | None:
    """The slope of a convex function rises along the line, so its sign brackets the minimum."""
    first_slope = inner(here.gradient, direction)
    if not first_slope < 0:
        return None
    low, low_slope, high, high_slope, step = 0.0, first_slope, math.inf, 0.0, 1.0
    for _ in range(60):
        there = function(moved := x + step * direction)
        slope = inner(there.gradient, direction)
        decreased = there.value <= here.value + _DECREASE * step * first_slope + 1e-15 * abs(here.value)
        if decreased and abs(slope) <= -_CURVATURE * first_slope:
            return moved, there
        if slope < 0 and decreased:
            low, low_slope = step, slope
        else:
            high, high_slope = step, max(slope, 0.0)
        if high == math.inf:
            step *= 4
        else:
            step = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
    return None
