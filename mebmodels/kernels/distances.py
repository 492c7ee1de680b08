"""Squared distances from rows to a centre: the pass that every method repeats.

`flat` is the user's array in memory order. Each value becomes (x − origin) · scale as it is read, so the
data are never copied. A NaN or an infinity in a row reaches its distance: the pass is the finiteness check.
"""

from mebmodels.kernels.jit import inlined, kernel
from mebmodels.kernels.lanes import WIDTH, fma, load, splat, store, total
from mebmodels.plumbing.arrays import Indices, Matrix, Vector

_BLOCK = 2048  # rows of a column-major array whose sums stay in the first-level cache


@inlined
def _one_row(flat: Matrix, row: int, origin: Vector, scale: float, center: Vector) -> float:
    dim = len(center)
    first, whole = row * dim, dim - dim % WIDTH
    sums, scales = splat(0.0), splat(scale)
    for j in range(0, whole, WIDTH):
        step = (load(flat, first + j, WIDTH) - load(origin, j, WIDTH)) * scales - load(center, j, WIDTH)
        sums = fma(step, step, sums)
    left = dim - whole
    if left > 0:
        step = (load(flat, first + whole, left) - load(origin, whole, left)) * scales
        step = step - load(center, whole, left)
        sums = fma(step, step, sums)
    return total(sums)


@kernel
def row_major(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    for row in range(start, stop):
        out[row] = _one_row(flat, row, origin, scale, center)


@kernel
def row_major_short(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    """For rows of at most two vectors, the origin and the centre stay in registers."""
    dim, scales = len(center), splat(scale)
    rest = dim - WIDTH
    origin_low, origin_high = load(origin, 0, dim), load(origin, WIDTH, rest)
    center_low, center_high = load(center, 0, dim), load(center, WIDTH, rest)
    for row in range(start, stop):
        low = (load(flat, row * dim, dim) - origin_low) * scales - center_low
        high = (load(flat, row * dim + WIDTH, rest) - origin_high) * scales - center_high
        out[row] = total(fma(high, high, low * low))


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
        out[i] = x * x + y * y + z * z


@kernel
def column_major(
    flat: Matrix, origin: Vector, scale: float, center: Vector, out: Vector, start: int, stop: int
) -> None:
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        for row in range(first, last):
            out[row] = 0.0
        for j in range(len(center)):
            origins, scales, centers = splat(origin[j]), splat(scale), splat(center[j])
            for row in range(first, last, WIDTH):
                left = last - row
                step = (load(flat, j * len(out) + row, left) - origins) * scales - centers
                store(out, row, left, fma(step, step, load(out, row, left)))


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
        out[i] = _one_row(flat, rows[i], origin, scale, center)
