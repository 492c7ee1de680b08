"""Weighted sums of rows, Σ uᵢ (xᵢ − origin), in an order that does not depend on the number of threads."""

from mebmodels.kernels.jit import in_numpy, kernel
from mebmodels.kernels.lanes import WIDTH, load, splat, store, sum_in_lanes, sum_in_order, total
from mebmodels.plumbing.arrays import Matrix, Vector


def _row_major(flat: Matrix, weights: Vector, origin: Vector, partial: Matrix, start: int, stop: int) -> None:
    points = flat.reshape(-1, len(origin))
    for block in range(start, stop):
        first, last = len(weights) * block // len(partial), len(weights) * (block + 1) // len(partial)
        rows = first + weights[first:last].nonzero()[0]
        partial[block, : len(origin)] += sum_in_order(weights[rows, None] * (points[rows] - origin))


def _column_major(flat: Matrix, weights: Vector, origin: Vector, out: Vector, start: int, stop: int) -> None:
    columns = flat.reshape(len(origin), -1)[start:stop].T
    out[start:stop] = sum_in_lanes(weights[:, None] * (columns - origin[start:stop]))


@in_numpy(_row_major)
@kernel
def row_major(flat: Matrix, weights: Vector, origin: Vector, partial: Matrix, start: int, stop: int) -> None:
    """Add each fixed block of rows into its own row of `partial`. Rows of weight zero are not read."""
    dim = len(origin)
    whole = dim - dim % WIDTH
    for block in range(start, stop):
        out = partial[block]
        for row in range(len(weights) * block // len(partial), len(weights) * (block + 1) // len(partial)):
            if weights[row] == 0.0:
                continue
            weight, first = splat(weights[row]), row * dim
            for j in range(0, whole, WIDTH):
                step = load(flat, first + j, WIDTH) - load(origin, j, WIDTH)
                store(out, j, WIDTH, load(out, j, WIDTH) + weight * step)
            # Scalar, because a load cannot be fed from a masked store still in flight.
            for j in range(whole, dim):
                out[j] += weights[row] * (flat[first + j] - origin[j])


@in_numpy(_column_major)
@kernel
def column_major(flat: Matrix, weights: Vector, origin: Vector, out: Vector, start: int, stop: int) -> None:
    size = len(weights)
    for j in range(start, stop):
        sums = splat(0.0)
        for row in range(0, size, WIDTH):
            step = load(flat, j * size + row, size - row) - splat(origin[j])
            sums = sums + load(weights, row, size - row) * step
        out[j] = total(sums)
