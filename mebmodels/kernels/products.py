"""Large products and factorisations, in steps between which a deadline or Ctrl-C can end them."""

import numpy as np

from mebmodels.plumbing.arrays import Matrix
from mebmodels.plumbing.clock import checkpoint
from mebmodels.plumbing.stopping import OPERATIONS_A_SECOND

_STEP = OPERATIONS_A_SECOND / 2


def gram(rows: Matrix) -> Matrix:
    """rows · rowsᵀ."""
    count = len(rows)
    if count * rows.size <= _STEP:
        return rows @ rows.T
    out, height = np.empty((count, count)), max(int(_STEP / (2 * rows.size)), 16)
    for first in range(0, count, height):
        checkpoint()
        block = slice(first, first + height)
        out[block, :first] = rows[block] @ rows[:first].T
        out[:first, block] = out[block, :first].T
        out[block, block] = rows[block] @ rows[block].T
    return out


def cholesky(matrix: Matrix) -> Matrix:
    """L, for LLᵀ = matrix, which may be overwritten. The upper triangle is arbitrary."""
    from scipy.linalg import solve_triangular

    size = len(matrix)
    if size**3 / 3 <= _STEP:  # not SciPy's: its threads and those of NumPy's products spin against each other
        return np.linalg.cholesky(matrix)
    width = max(int(2 * _STEP / size**2), 16)
    for first in range(0, size, width):
        checkpoint()
        block, below = slice(first, first + width), slice(first + width, size)
        matrix[first:, block] -= matrix[first:, :first] @ matrix[block, :first].T
        corner = matrix[block, block] = np.linalg.cholesky(matrix[block, block])
        if first + width < size:
            matrix[below, block] = solve_triangular(corner, matrix[below, block].T, lower=True).T
    return matrix
