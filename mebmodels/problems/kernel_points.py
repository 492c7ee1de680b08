"""The ball of points in a kernel's feature space. Saha, Vishwanathan and Zhang, Appendix D.

A centre is Σ βⱼφ(xⱼ) with Σ βⱼ = 1. With Dᵢⱼ = ‖φ(xᵢ) − φ(xⱼ)‖², its squared distance to φ(xᵢ) is
(Dβ)ᵢ − ½βᵀDβ. Lower bound: for weights u that sum to 1, the squared radius is at least ½uᵀDu.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpstrf

from mebmodels.certificate import Certificate
from mebmodels.data.checks import as_vector
from mebmodels.data.frame import Frame, scale_for
from mebmodels.data.rows import spread_sample
from mebmodels.errors import InputError, unknown
from mebmodels.iterate import Breakdown, Iterate
from mebmodels.plumbing.arrays import ROUNDOFF, Indices, Matrix, Vector
from mebmodels.plumbing.options import convert
from mebmodels.problems.ball_result import Mask
from mebmodels.problems.base import Problem, Scaled, Statement, core_set, without_traces
from mebmodels.problems.drawing import Caption, Pen
from mebmodels.problems.ellipsoids import finite_matrix
from mebmodels.problems.feature_maps import FeatureMap, Function, Gaussian, Kernel, Precomputed, default_gamma
from mebmodels.problems.protocols import Finite, Modelled, SaddleForm, WorkingSet
from mebmodels.problems.saddle import BallSaddle, Saddle
from mebmodels.result import Result

KERNELS = ("rbf", "linear", "poly", "precomputed")
GRAM_ROWS = 4096  # no larger kernel matrix is ever formed
_BLOCK_ELEMENTS = 1 << 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KernelResult(Result):
    _problem: "KernelPoints"

    def distances(self, points: ArrayLike, diagonal: ArrayLike | None = None) -> Vector:
        """As `KernelPoints.distances`, which reads the problem's data as they are now."""
        return self._problem.distances(self, points, diagonal)

    def contains(self, points: ArrayLike, diagonal: ArrayLike | None = None) -> Mask:
        return self.distances(points, diagonal) <= self.radius


class KernelPoints(Problem):
    """The images of the rows of X under a kernel. A result's `center` holds β, a coefficient for each row.

    rbf is exp(−gamma‖x − y‖²), and poly is (gamma xᵀy + coef0)^degree; gamma defaults to 1/(dim · var X).
    With precomputed, X is the kernel matrix. A callable takes two arrays of rows and gives their matrix.
    """

    kind = "kernel"
    statement = Statement(
        "Enclose the images φ(aᵢ) in the feature space of a kernel k(a, b) = ⟨φ(a), φ(b)⟩.",
        "minimise  maxᵢ ‖φ(aᵢ) − c‖",
        r"\min_c\ \max_i\ \lVert \varphi(a_i) - c\rVert",
    )
    result_type = KernelResult

    def __init__(
        self,
        X: Any,
        kernel: str | Kernel = "rbf",
        gamma: float | None = None,
        degree: int = 3,
        coef0: float = 1.0,
    ) -> None:
        if not callable(kernel) and not (isinstance(kernel, str) and kernel in KERNELS):
            raise unknown("kernel", kernel, KERNELS)
        if isinstance(kernel, str) and kernel == "precomputed" and getattr(X, "dtype", None) == np.float32:
            self.points = np.asarray(X)  # its rounding decides what counts as semidefinite
            finite_matrix(X, "the kernel matrix")
        else:
            self.points = finite_matrix(X, "the kernel matrix" if kernel == "precomputed" else "points")
        self.size, self.dim = self.points.shape
        self.kernel, self.gamma = kernel, None if gamma is None else convert(gamma, float, "gamma")
        if self.gamma is None and kernel in ("rbf", "poly"):
            self.gamma = default_gamma(self.points)
        self.features = self._feature_map(degree, coef0)

    def _feature_map(self, degree: int, coef0: float) -> FeatureMap:
        if callable(self.kernel):
            return Function(self.points, self.kernel)
        if self.kernel == "rbf":
            return Gaussian(self.points, self.gamma or 0.0)
        if self.kernel == "poly":
            degree, coef0 = (
                convert(degree, int, "degree"),
                0.0 if coef0 == 0 else convert(coef0, float, "coef0, unless 0,"),
            )
            return Function(self.points, partial(_polynomial, self.gamma, coef0, degree), degree)
        return FeatureMap(self.points) if self.kernel == "linear" else Precomputed(self.points)

    def scaled(self) -> "ScaledKernel":
        return ScaledKernel(self.features)

    def as_center(self, values: Any) -> Vector:
        coefficients = as_vector(values, "the center's coefficients", self.size, "points")
        if abs(coefficients.sum() - 1) > 1e-9:
            raise InputError(f"the center's coefficients must sum to 1, not {coefficients.sum():g}")
        return coefficients.copy()

    def distances(self, result: Certificate, new_points: Any, diagonal: Any = None) -> Vector:
        """The distance in feature space from a result's centre to each new point.

        With a precomputed kernel, a new point is its row of kernel values against the data, and `diagonal`
        holds each k(x, x) unless that is constant.
        """
        new, beta = finite_matrix(new_points, "new_points"), self.as_center(result.center)
        if new.shape[1] != self.dim:
            raise InputError(f"new_points has {new.shape[1]} columns, but the data have {self.dim}")
        own = None if diagonal is None else as_vector(diagonal, "diagonal", len(new), "new points")
        used = np.flatnonzero(beta)
        spread = beta[used] @ _times(self.features, used, used, beta[used]) / 2
        sums = [
            np.einsum("ij,j->i", _rowwise(self.features, new, used, own, block), beta[used])
            for block in _blocks(len(new), len(used))
        ]
        return np.sqrt(np.maximum(np.concatenate(sums) - spread, 0))

    def result_fields(self, certificate: Certificate) -> dict[str, Any]:
        return {"_problem": self}

    def could_have(self, result: Certificate) -> bool:
        return len(result.center) == self.size

    def check_drawable(self) -> None:
        if self.kernel == "precomputed":
            raise InputError("a precomputed kernel has no coordinates to draw")
        super().check_drawable()

    def draw(self, pen: Pen, result: Certificate) -> Caption:
        """The region of the plane whose image lies in the ball."""
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        border = 0.25 * ((high - low).max() or 1.0)
        x, y = np.meshgrid(*np.linspace(low - border, high + border, 120).T)
        distances = self.distances(result, np.column_stack([x.ravel(), y.ravel()]))
        pen.level_set(x, y, distances.reshape(x.shape), result.radius)
        pen.dots(self.points, "points")
        pen.support(self.points[result.support], result.dual)
        return Caption(f"radius {result.radius:.6g}", "shaded: what the kernel maps into the ball")


def _polynomial(gamma: Any, coef0: float, degree: int, A: Matrix, B: Matrix) -> Matrix:
    with np.errstate(over="ignore"):  # an infinity is refused with its place
        return (gamma * (A @ B.T) + coef0) ** degree


def _rowwise(features: FeatureMap, new: Matrix, used: Indices, own: Vector | None, block: slice) -> Matrix:
    """In row order, so that a point's distance does not depend on which others come with it."""
    return np.ascontiguousarray(features.to_new(new[block], used, None if own is None else own[block]))


def _blocks(rows: int, columns: int) -> list[slice]:
    height = 1 + _BLOCK_ELEMENTS // max(columns, 1)
    return [slice(first, first + height) for first in range(0, rows, height)]


def _times(features: FeatureMap, rows: Indices | None, columns: Indices, mass: Vector) -> Vector:
    """D[rows, columns] · mass, a block at a time."""
    blocks = _blocks(len(features.points if rows is None else rows), len(columns))
    return np.concatenate([features.between(b if rows is None else rows[b], columns) @ mass for b in blocks])


class ScaledKernel(Scaled, Finite, WorkingSet, Modelled, SaddleForm):
    """A vector of feature space is β followed by Dβ. That is linear in β, so methods treat it as any point.

    The shape is its own `rows`: it has the few passes that the methods on points use.
    """

    radii = weights = None

    def __init__(self, features: FeatureMap) -> None:
        self._features = features
        self.size = self.dim = len(features.points)
        self._widest = float(features.between(slice(None), np.zeros(1, np.int64)).max())
        if not self._widest < 1e300 or (self._widest < 1e-290 and self._widest > 0):
            raise InputError("the squared distances lie beyond the range of a double; rescale the data")
        self.frame = Frame(np.zeros(1), scale_for(math.sqrt(max(self._widest, 0))))
        self.unit, self._square = 1 / self.frame.scale, self.frame.scale**2
        self._copies = not np.ptp(features.points, axis=0).any()
        self._whole: Matrix | None = None

    @property
    def rows(self) -> Self:
        return self

    def in_memory(self, rows: Indices) -> tuple[Self, Indices]:
        return self, rows

    def sample(self, count: int) -> Indices:
        return spread_sample(self.size, count)

    def mean(self, rows: Indices, mass: Vector) -> Vector:
        beta = np.bincount(rows, mass, self.size)
        return np.concatenate([beta, self._square * _times(self._features, None, rows, mass)])

    def combine(self, weights: Vector) -> Vector:
        if self.size > GRAM_ROWS:
            return self.mean(np.flatnonzero(weights), weights[weights != 0])
        if self._whole is None:
            self._whole = self._square * self._features.between(slice(None), np.arange(self.size))
        return np.concatenate([weights, self._whole @ weights])

    def point(self, row: int) -> Vector:
        return self.mean(np.array([row]), np.ones(1))

    def squared_norm(self, vector: Vector) -> float:
        """Of a difference of two centres."""
        return -float(np.einsum("i,i", vector[: self.size], vector[self.size :])) / 2

    def squared_reach(self, center: Vector) -> Vector:
        return center[self.size :] + self.squared_norm(center)

    squared_distances = squared_reach

    def furthest_rows(self, center: Vector, count: int, lower_bound: float) -> tuple[Indices, float]:
        """A method that has no centre yet passes `dim` zeros; the first point stands in."""
        squared = self.squared_reach(center if center.any() else self.point(0))
        rows = np.argsort(-squared)[: min(count, GRAM_ROWS // 8)]
        return rows, math.sqrt(max(squared[rows[0]], 0))

    def inner_products(self, rows: Indices, pivot: int | None = None) -> tuple[Matrix, bool, Vector]:
        """The Gram matrix of these rows, about their mean."""
        if len(rows) > GRAM_ROWS:
            raise Breakdown(f"the support is too large for a Gram matrix of {GRAM_ROWS} rows; try away-step")
        gram = np.ascontiguousarray(self._features.between(rows, rows)) * (-self._square / 2)
        gram -= gram.mean(axis=0)
        gram -= gram.mean(axis=1, keepdims=True)
        return gram, True, gram.diagonal().copy()

    def objective(self, center: Vector) -> float:
        return math.sqrt(max(self.squared_reach(center).max(), 0))

    def _error(self, mass: Vector) -> float:
        """Of a squared distance in the user's units. No entry of D exceeds four times those of row 0."""
        terms = self._features.points.shape[1] * (not isinstance(self._features, Precomputed)) + len(mass) + 8
        return 2 * (4 * terms * ROUNDOFF * self._widest + self._features.noise) * np.abs(mass).sum() ** 2

    def radius_at(self, user_center: Vector) -> float:
        if self._copies:
            return 0.0
        used = np.flatnonzero(user_center)
        mass = user_center[used] / math.fsum(user_center[used])
        squared = (self.objective(self.mean(used, mass)) * self.unit) ** 2
        return math.sqrt(squared + self._error(mass) + 1e-300)  # the squares may have underflowed

    def certify(self, iterate: Iterate) -> Certificate:
        center, (support, dual) = self.user_center(iterate), core_set(iterate.support, iterate.dual)
        self._features.check(support)
        variance = float(dual @ _times(self._features, support, support, dual)) / 2 - self._error(dual)
        return Certificate(center, self.radius_at(center), math.sqrt(max(variance, 0)), support, dual)

    def user_center(self, iterate: Iterate) -> Vector:
        beta = np.where(iterate.center[: self.size] > 1e-15 / self.size, iterate.center[: self.size], 0)
        return beta / beta.sum()

    def model_center(self, center: Any, dual: Any) -> Any:
        return dual

    def radius_before_rounding(self, iterate: Iterate, certificate: Certificate) -> float:
        return certificate.radius

    def start(self) -> Iterate:
        first = self.point(0)
        return Iterate(first, np.zeros(1, np.int64), np.ones(1), self.objective(first), 0.0, iteration=0)

    def is_one_point(self) -> bool:
        return self._copies or self._widest <= 0

    def arrays(self) -> dict[str, Any]:
        """A similar set in the unit ball, from a pivoted Cholesky factor. Only its weights carry back."""
        if self.size > GRAM_ROWS:
            raise InputError(
                f"a model takes at most {GRAM_ROWS} kernel points, not {self.size}; try away-step"
            )
        gram, _, squares = self.inner_products(np.arange(self.size))
        factor, order, rank, _ = dpstrf(gram / (squares.max() or 1), lower=True)
        return {"points": np.tril(factor)[np.argsort(order), : max(rank, 1)]}

    def assess(self, center: Vector, multipliers: Vector, eps: float) -> Iterate:
        def iterate_with(weights: Vector) -> Iterate:
            mean = self.combine(weights / weights.sum())
            lower = math.sqrt(max(-self.squared_norm(mean), 0))
            return Iterate(mean, None, mean[: self.size], self.objective(mean), lower)

        return without_traces(iterate_with, multipliers, eps)

    def saddle(self) -> Saddle:
        return KernelSaddle(self)


class KernelSaddle(BallSaddle):
    def __init__(self, shape: Any) -> None:
        self._shape = shape
        super().__init__(shape)

    def squared_norm(self, center: Vector) -> float:
        return self._shape.squared_norm(center)
