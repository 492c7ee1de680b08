"""Kernels, as the squared distances ‖φ(a) − φ(b)‖² that they induce. A ball depends on nothing else."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from mebmodels.data.checks import as_numbers, require_finite
from mebmodels.data.rows import spread_sample
from mebmodels.errors import InputError
from mebmodels.plumbing.arrays import ROUNDOFF, Indices, Matrix, Vector

Kernel = Callable[[Matrix, Matrix], Any]
CHECKED_ROWS = 1000  # a user's function is tested on this many points at most


class FeatureMap:
    """The linear kernel. Differences of points keep their digits where inner products would not."""

    noise = 0.0  # the absolute error of a squared distance, beyond the relative one

    def __init__(self, points: Matrix) -> None:
        self.points = points

    def to_new(self, new: Matrix, columns: Indices, diagonal: Vector | None = None) -> Matrix:
        """From each new point to these of the data."""
        return cdist(self.points[columns], new, "sqeuclidean").T

    def between(self, rows: Indices | slice, columns: Indices) -> Matrix:
        return self.to_new(self.points[rows], columns)

    def check(self, rows: Indices) -> None:
        """Refuse a kernel that is not positive semidefinite on these rows."""


def default_gamma(points: Matrix) -> float:
    """1/(dim · var X), as in scikit-learn."""
    with np.errstate(over="ignore", invalid="ignore"):
        spread = points.shape[1] * float(points.var())
    if not 1e-300 < spread < 1e300 and (points != points.flat[0]).any():
        raise InputError("the variance of the points lies beyond the range of a double; rescale them")
    return 1 / (spread or 1)


class Gaussian(FeatureMap):
    def __init__(self, points: Matrix, gamma: float) -> None:
        self.points, self._gamma = points, gamma

    def to_new(self, new: Matrix, columns: Indices, diagonal: Vector | None = None) -> Matrix:
        return -2 * np.expm1(-self._gamma * super().to_new(new, columns))


class Function(FeatureMap):
    """Any kernel(A, B) that gives the matrix of inner products."""

    def __init__(self, points: Matrix, kernel: Kernel, depth: int = 1) -> None:
        self.points, self._kernel = points, kernel
        self.diagonal = self._diagonal_of(points)
        self.noise = 4 * depth * (points.shape[1] + 4) * ROUNDOFF * float(np.abs(self.diagonal).max())
        self.check(np.arange(len(points)))

    def _values(self, left: Matrix, right: Matrix) -> Matrix:
        values = as_numbers(self._kernel(left, right), "the kernel's value")
        if values.shape != (wanted := (len(left), len(right))):
            raise InputError(f"kernel(A, B) must give a matrix of the shape {wanted}, not {values.shape}")
        require_finite(values, "the kernel's value")
        return values

    def _diagonal_of(self, points: Matrix) -> Vector:
        blocks = np.array_split(points, 1 + len(points) // 64)
        return np.concatenate([self._values(block, block).diagonal() for block in blocks], dtype=np.float64)

    def to_new(self, new: Matrix, columns: Indices, diagonal: Vector | None = None) -> Matrix:
        diagonal = self._diagonal_of(new) if diagonal is None else diagonal
        return diagonal[:, None] + self.diagonal[columns] - 2 * self._values(new, self.points[columns])

    def between(self, rows: Indices | slice, columns: Indices) -> Matrix:
        return self.to_new(self.points[rows], columns, self.diagonal[rows])

    def check(self, rows: Indices) -> None:
        sample = self.points[rows[spread_sample(len(rows), CHECKED_ROWS)]]
        require_semidefinite(self._values(sample, sample))


class Precomputed(Function):
    """A point is its row of the kernel matrix."""

    def __init__(self, matrix: Matrix) -> None:
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"a precomputed kernel matrix must be square, not of the shape {matrix.shape}")
        require_semidefinite(matrix)
        self.points, self.diagonal = matrix, matrix.diagonal().astype(np.float64)
        self.noise = 8 * ROUNDOFF * float(self.diagonal.max())

    def to_new(self, new: Matrix, columns: Indices, diagonal: Vector | None = None) -> Matrix:
        if diagonal is None:
            if np.ptp(self.diagonal) > 1e-12 * self.diagonal.max():
                raise InputError("this precomputed kernel needs k(x, x) of each new point; pass diagonal=…")
            diagonal = np.full(len(new), self.diagonal[0])
        return diagonal[:, None] + self.diagonal[columns] - 2 * new[:, columns]

    def between(self, rows: Indices | slice, columns: Indices) -> Matrix:
        chosen = np.arange(len(self.points))[rows]
        above, below = self.points[np.ix_(chosen, columns)], self.points[np.ix_(columns, chosen)]
        return self.diagonal[rows][:, None] + self.diagonal[columns] - above - below.T

    def check(self, rows: Indices) -> None:
        """The whole matrix has passed."""


def require_semidefinite(matrix: Matrix) -> None:
    """Up to the rounding of its entries."""
    rule = "the kernel matrix must be symmetric positive semidefinite"
    allowed = 16 * (len(matrix) + 16) * float(np.finfo(matrix.dtype).eps) * float(np.abs(matrix).max())
    skew = np.abs(matrix - matrix.T)
    if skew.max() > allowed:
        raise InputError(f"{rule}, but it differs from its transpose by {skew.max():g}")
    shifted = matrix.astype(np.float64)
    shifted[np.diag_indices(len(matrix))] += allowed + 1e-300
    try:
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        raise InputError(f"{rule}, but it has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:g}") from None
