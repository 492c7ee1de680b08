"""Solves with, and updates of, a Cholesky factor L held in the leading rows of a square array."""

import numpy as np

from mebmodels.kernels.jit import helper
from mebmodels.kernels.lanes import add_multiple, dot
from mebmodels.plumbing.arrays import Matrix, Vector


@helper
def solve_lower(factor: Matrix, size: int, x: Vector) -> None:
    """x ← L⁻¹x."""
    for i in range(size):
        x[i] = (x[i] - dot(factor, i * len(factor), x, 0, i)) / factor[i, i]


@helper
def solve_upper(factor: Matrix, size: int, x: Vector) -> None:
    """x ← L⁻ᵀx."""
    for i in range(size - 1, -1, -1):
        x[i] /= factor[i, i]
        add_multiple(x, -x[i], factor, i * len(factor), i)


@helper
def delete_row(factor: Matrix, size: int, gone: int) -> None:
    """The factor of LLᵀ without row and column `gone`, by Givens rotations."""
    for i in range(gone, size - 1):
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for j in range(gone, size - 1):
        length = np.hypot(factor[j, j], factor[j, j + 1])  # Python's own rounds in another way
        cos, sin = factor[j, j] / length, factor[j, j + 1] / length
        for i in range(j, size - 1):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j], factor[i, j + 1] = cos * left + sin * right, cos * right - sin * left
