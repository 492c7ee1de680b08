"""Passes over a matrix in compressed sparse row form, at a cost in its stored values.

A row's distance to a centre has a term for each stored value, and cⱼ² for every other column. Those come
from `tree`, whose leaves `tree[dim + j]` are the cⱼ² and whose node k is the sum of nodes 2k and 2k + 1.
It gives the sum over any run of columns from a few nodes, with no subtraction that could cancel.
"""

from mebmodels.kernels.careful import _add as add_compensated
from mebmodels.kernels.jit import helper, kernel
from mebmodels.plumbing.arrays import Indices, Vector

Compressed = tuple[Indices, Indices, Vector]  # where each row starts; then columns, in order, and values


@kernel
def fill_tree(origin: Vector, scale: float, center: Vector, tree: Vector) -> None:
    dim = len(center)
    for j in range(dim):
        step = -origin[j] * scale - center[j]
        tree[dim + j] = step * step
    for node in range(dim - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@helper
def _careful_row(
    matrix: Compressed, row: int, origin: Vector, scale: float, center: Vector, tree: Vector
) -> float:
    starts, columns, values = matrix
    dim, running, lost = len(center), 0.0, 0.0
    for k in range(starts[row], starts[row + 1] + 1):
        left = dim + (columns[k - 1] + 1 if k > starts[row] else 0)
        right = 2 * dim
        if k < starts[row + 1]:
            step = (values[k] - origin[columns[k]]) * scale - center[columns[k]]
            running, lost = add_compensated(running, lost, step * step)
            right = dim + columns[k]
        while left < right:  # the zeros before this value
            if left % 2:
                running, lost = add_compensated(running, lost, tree[left])
            if right % 2:
                running, lost = add_compensated(running, lost, tree[right - 1])
            left, right = (left + 1) // 2, right // 2
    return running + lost


@kernel
def squared_distances(
    matrix: Compressed,
    rows: Indices,
    origin: Vector,
    scale: float,
    center: Vector,
    tree: Vector,
    careful: bool,
    out: Vector,
    start: int,
    stop: int,
) -> None:
    """The quick way takes the stored columns' share out of ‖c‖². It serves where that cancels little."""
    starts, columns, values = matrix
    for i in range(start, stop):
        stored = share = 0.0
        for k in range(starts[rows[i]], starts[rows[i] + 1]):
            j = columns[k]
            step = (values[k] - origin[j]) * scale - center[j]
            stored += step * step
            share += tree[len(center) + j]
        out[i] = stored + (tree[1] - share)
        if careful or not tree[1] / 4 < out[i] < 1e300:
            out[i] = _careful_row(matrix, rows[i], origin, scale, center, tree)


@kernel
def weighted_sum(matrix: Compressed, weights: Vector, origin: Vector, shifted: Indices, out: Vector) -> None:
    """Add Σ uᵢ(xᵢ − origin) to `out`. `shifted` lists, in order, the columns where the origin is not 0."""
    starts, columns, values = matrix
    for row in range(len(weights)):
        if weights[row] == 0.0:
            continue
        for k in range(starts[row], starts[row + 1]):
            out[columns[k]] += weights[row] * (values[k] - origin[columns[k]])
        k = starts[row]
        for j in shifted:
            while k < starts[row + 1] and columns[k] < j:
                k += 1
            if k == starts[row + 1] or columns[k] != j:
                out[j] -= weights[row] * origin[j]
