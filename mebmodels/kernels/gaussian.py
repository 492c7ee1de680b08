"""Squared distances in the feature space of the RBF kernel, 2 − 2 exp(−γ‖a − b‖²), eight at a time.

Coordinates are subtracted before they are squared, and the exponential is taken less 1, so near points keep
their digits. A value depends on its two points alone, not on which others are computed with it.
"""

import math

import numpy as np

from mebmodels.kernels.jit import inlined, kernel
from mebmodels.kernels.lanes import WIDTH, Lanes, fma, larger, load, splat, store
from mebmodels.plumbing.arrays import Matrix, Vector

ROUNDINGS = 40  # a bound on those that the exponential adds to a value's relative error
_TILE = 4 * WIDTH
_HALVINGS = 6
_TAYLOR = tuple(1 / math.factorial(power) for power in range(15, 0, -1))  # exact to 1e-16 on [−40/64, 0]


def gaussian_distances(left: Matrix, right: Matrix, gamma: float) -> Matrix:
    """A row for each point of `left`. It is quickest if `right` has the more points."""
    out = np.empty((len(left), len(right)))
    left, right = (np.ascontiguousarray(side, np.float64).view() for side in (left, right))
    left.flags.writeable = right.flags.writeable = False  # so that one signature is compiled
    _fill(left, right, gamma, np.zeros(left.shape[1] * _TILE), out)
    return out


@inlined
def _from_squares(squares: Lanes, gamma: float) -> Lanes:
    """With e = exp(x) − 1, doubling x gives e(e + 2). For x ≤ 0 that magnifies no relative error."""
    x = larger(squares * splat(-gamma), splat(-40.0)) * splat(0.5**_HALVINGS)
    e = splat(0.0)
    for coefficient in _TAYLOR:
        e = fma(e, x, splat(coefficient))
    e = e * x
    for _ in range(_HALVINGS):
        e = fma(e, e, e * splat(2.0))
    return e * splat(-2.0)


@inlined
def _add_square(sums: Lanes, tile: Vector, start: int, coordinate: Lanes) -> Lanes:
    step = load(tile, start, WIDTH) - coordinate
    return fma(step, step, sums)


@kernel
def _fill(left: Matrix, right: Matrix, gamma: float, tile: Vector, out: Matrix) -> None:
    """A tile of `right` is transposed once, and meets every point of `left` in four independent sums."""
    count, dim = right.shape
    for first in range(0, count, _TILE):
        width = min(_TILE, count - first)
        for column in range(width):
            for j in range(dim):
                tile[j * _TILE + column] = right[first + column, j]
        for row in range(len(left)):
            a = b = c = d = splat(0.0)
            for j in range(dim):
                coordinate = splat(left[row, j])
                a = _add_square(a, tile, j * _TILE, coordinate)
                b = _add_square(b, tile, j * _TILE + WIDTH, coordinate)
                c = _add_square(c, tile, j * _TILE + 2 * WIDTH, coordinate)
                d = _add_square(d, tile, j * _TILE + 3 * WIDTH, coordinate)
            a, b = _from_squares(a, gamma), _from_squares(b, gamma)
            c, d = _from_squares(c, gamma), _from_squares(d, gamma)
            place = row * count + first
            store(out, place, width, a)
            store(out, place + WIDTH, width - WIDTH, b)
            store(out, place + 2 * WIDTH, width - 2 * WIDTH, c)
            store(out, place + 3 * WIDTH, width - 3 * WIDTH, d)
