"""Weighted sums of rows, Σ uᵢ (xᵢ − origin), in an order that does not depend on the number of threads."""

from mebmodels.kernels.jit import kernel
from mebmodels.kernels.lanes import WIDTH, fma, load, splat, store, total
from mebmodels.plumbing.arrays import Matrix, Vector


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
                store(out, j, WIDTH, fma(weight, step, load(out, j, WIDTH)))
            # Scalar, because a load cannot be fed from a masked store still in flight.
            for j in range(whole, dim):
                out[j] += weights[row] * (flat[first + j] - origin[j])


@kernel
def column_major(flat: Matrix, weights: Vector, origin: Vector, out: Vector, start: int, stop: int) -> None:
    size = len(weights)
    for j in range(start, stop):
        sums = splat(0.0)
        for row in range(0, size, WIDTH):
            step = load(flat, j * size + row, size - row) - splat(origin[j])
            sums = fma(load(weights, row, size - row), step, sums)
        out[j] = total(sums)
