"""Squared distances from rows to a centre: the pass that every method repeats.

`flat` is the user's array in memory order. Each value becomes (x − origin) · scale as it is read, so the
data are never copied. A NaN or an infinity in a row reaches its distance: the pass is the finiteness check.
The scale is a power of two, so a product with it is exact, fused or not.
"""

import numpy as np

from mebmodels.kernels.jit import in_numpy, inlined, kernel
from mebmodels.kernels.lanes import (
    WIDTH,
    Lanes,
    fma,
    load,
    prefetch,
    splat,
    store,
    sum_in_lanes,
    sum_in_order,
    total,
)
from mebmodels.plumbing.arrays import Indices, Matrix, Vector

_BLOCK = 2048  # rows of a column-major array whose sums stay in the first-level cache
_AHEAD = 384  # values. Left alone, the processor does not fetch ahead of partial loads


def _squares(points: Matrix, origin: Vector, scale: float, center: Vector) -> Matrix:
    """The terms of each point's distance, as a column."""
    steps = np.subtract(points.T, origin[:, None], order="C")
    steps *= scale
    steps -= center[:, None]
    return np.square(steps, out=steps)


def _row_major(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    out[start:stop] = sum_in_lanes(_squares(flat.reshape(len(out), -1)[start:stop], origin, scale, center))


def _column_major(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    out[start:stop] = sum_in_order(_squares(flat.reshape(-1, len(out)).T[start:stop], origin, scale, center))


def _chosen_rows(
    flat: Matrix,
    rows: Indices,
    origin: Vector,
    scale: float,
    center: Vector,
    out: Vector,
    start: int,
    stop: int,
) -> None:
    points = flat.reshape(-1, len(center))[rows[start:stop]]
    out[start:stop] = sum_in_lanes(_squares(points, origin, scale, center))


@inlined
def squared_steps(values: Lanes, origin: Lanes, scale: float, center: Lanes) -> Lanes:
    steps = fma(origin - values, splat(scale), center)
    return steps * steps


@inlined
def one_row(flat: Matrix, row: int, origin: Vector, scale: float, center: Vector) -> float:
    dim = len(center)
    first, whole = row * dim, dim - dim % WIDTH
    sums = splat(0.0)
    for j in range(0, whole, WIDTH):
        values = load(flat, first + j, WIDTH)
        sums = sums + squared_steps(values, load(origin, j, WIDTH), scale, load(center, j, WIDTH))
    left = dim - whole
    if left > 0:
        values = load(flat, first + whole, left)
        sums = sums + squared_steps(values, load(origin, whole, left), scale, load(center, whole, left))
    return total(sums)


@in_numpy(_row_major)
@kernel
def row_major(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    for row in range(start, stop):
        out[row] = one_row(flat, row, origin, scale, center)


@in_numpy(_row_major)
@kernel
def row_major_short(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    """For rows of at most two vectors, the origin and the centre stay in registers."""
    dim, rest = len(center), len(center) - WIDTH
    origin_low, origin_high = load(origin, 0, dim), load(origin, WIDTH, rest)
    center_low, center_high = load(center, 0, dim), load(center, WIDTH, rest)
    for row in range(start, stop):
        prefetch(flat, row * dim + _AHEAD)
        prefetch(flat, row * dim + _AHEAD + WIDTH)
        low = squared_steps(load(flat, row * dim, dim), origin_low, scale, center_low)
        high = squared_steps(load(flat, row * dim + WIDTH, rest), origin_high, scale, center_high)
        out[row] = total(low + high)


@in_numpy(_row_major)
@kernel
def row_major_2d(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    """Rows this short are vectorised across rows, which LLVM does once the length is a constant."""
    x0, y0, x1, y1 = origin[0], origin[1], center[0], center[1]
    flat, out = flat[2 * start :], out[start:stop]
    for i in range(len(out)):
        x = (flat[2 * i] - x0) * scale - x1
        y = (flat[2 * i + 1] - y0) * scale - y1
        out[i] = x * x + y * y


@in_numpy(_row_major)
@kernel
def row_major_3d(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    x0, y0, z0, x1, y1, z1 = origin[0], origin[1], origin[2], center[0], center[1], center[2]
    flat, out = flat[3 * start :], out[start:stop]
    for i in range(len(out)):
        x = (flat[3 * i] - x0) * scale - x1
        y = (flat[3 * i + 1] - y0) * scale - y1
        z = (flat[3 * i + 2] - z0) * scale - z1
        out[i] = x * x + z * z + y * y  # the order of `total`


@in_numpy(_column_major)
@kernel
def column_major(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        for row in range(first, last):
            out[row] = 0.0
        for j in range(len(center)):
            origins, centers = splat(origin[j]), splat(center[j])
            for row in range(first, last, WIDTH):
                left = last - row
                squares = squared_steps(load(flat, j * len(out) + row, left), origins, scale, centers)
                store(out, row, left, load(out, row, left) + squares)


@in_numpy(_chosen_rows)
@kernel
def chosen_rows(
    flat: Matrix,
    rows: Indices,
    origin: Vector,
    scale: float,
    center: Vector,
    out: Vector,
    start: int,
    stop: int,
) -> None:
    """Only the given rows of a row-major array."""
    for i in range(start, stop):
        out[i] = one_row(flat, rows[i], origin, scale, center)
