"""The kernel ball and the core vector machine as scikit-learn estimators. They need the extra `sklearn`."""

import numbers
import warnings
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist

from mebmodels.errors import InputError, import_extra
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.plumbing.options import convert
from mebmodels.problems.feature_maps import Kernel, default_gamma
from mebmodels.problems.kernel_points import KernelPoints
from mebmodels.result import Result
from mebmodels.solving.driver import solve

import_extra("sklearn", "sklearn", "mebmodels.estimators")

from sklearn.base import BaseEstimator, ClassifierMixin, OutlierMixin  # noqa: E402
from sklearn.exceptions import ConvergenceWarning  # noqa: E402
from sklearn.utils import gen_batches  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402


class KernelBall(OutlierMixin, BaseEstimator):
    """Novelty detection by the distance from the centre of the smallest ball in feature space.

    The ball holds every training point. `contamination` is the share of them, furthest from the centre, that
    `predict` calls outliers; at 0, the boundary is the ball itself. `kernel`, `gamma`, `degree` and `coef0`
    are those of `KernelPoints`, and `method` and `eps` those of `solve`.

    Fitted: `radius_`, `support_`, `dual_coef_`, `offset_`, and the certified `result_`.
    """

    def __init__(
        self,
        kernel: str | Kernel = "rbf",
        gamma: float | None = None,
        degree: int = 3,
        coef0: float = 1.0,
        contamination: float = 0.1,
        method: str | None = None,
        eps: float = 1e-6,
    ) -> None:
        self.kernel, self.gamma, self.degree, self.coef0 = kernel, gamma, degree, coef0
        self.contamination, self.method, self.eps = contamination, method, eps

    def fit(self, X: Any, y: Any = None) -> Self:
        if not (isinstance(self.contamination, numbers.Real) and 0 <= self.contamination <= 0.5):
            raise InputError(f"contamination must lie between 0 and 0.5, not {self.contamination!r}")
        X = validate_data(self, X, dtype=np.float64, copy=True)
        self.problem_: KernelPoints = KernelPoints(X, self.kernel, self.gamma, self.degree, self.coef0)
        self.result_: Result = _solved(self.problem_, self.method, self.eps)
        self.radius_, self.support_ = self.result_.radius, self.result_.support
        self.dual_coef_ = self.result_.dual
        self.offset_: float = -self.radius_
        if self.contamination:
            self.offset_ = float(np.quantile(-self.problem_.distances(self.result_, X), self.contamination))
        return self

    def score_samples(self, X: Any) -> Vector:
        """Minus the distance from the centre."""
        check_is_fitted(self)
        return -self.problem_.distances(self.result_, validate_data(self, X, dtype=np.float64, reset=False))

    def decision_function(self, X: Any) -> Vector:
        """Negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Matrix:
        """−1 for outliers and +1 for the rest."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.kernel == "precomputed"
        return tags


class CoreVectorMachine(ClassifierMixin, BaseEstimator):
    """A support vector machine with squared slacks and the RBF kernel, trained as an enclosing ball.

        minimise  ‖w‖² + b² − 2ρ + C Σ ξᵢ²   subject to  yᵢ(wᵀφ(xᵢ) + b) ≥ ρ − ξᵢ

    As k(x, x) is constant, its dual is that of the ball under the kernel yᵢyⱼ(k(xᵢ, xⱼ) + 1) + δᵢⱼ/C.
    With more than two classes, each is trained against the rest. Saha, Vishwanathan and Zhang, Appendix D.

    Fitted: `classes_`, `support_`, `support_vectors_`, `dual_coef_`, `intercept_`, and the `results_`.
    """

    def __init__(
        self, C: float = 1.0, gamma: float | None = None, method: str | None = None, eps: float = 1e-6
    ) -> None:
        self.C, self.gamma, self.method, self.eps = C, gamma, method, eps

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("a classifier needs two classes or more, but the labels have one class")
        self.gamma_ = default_gamma(X) if self.gamma is None else convert(self.gamma, float, "gamma")
        positives = np.arange(len(self.classes_)) if len(self.classes_) > 2 else np.ones(1)
        signs = np.where(codes == positives[:, None], 1.0, -1.0)
        self.results_ = [_solved(self._ball(X, row), self.method, self.eps) for row in signs]
        weights = signs * [result.center for result in self.results_]
        self.support_ = np.flatnonzero(weights.any(axis=0))
        self.support_vectors_, self.dual_coef_ = X[self.support_], weights[:, self.support_]
        self.intercept_ = self.dual_coef_.sum(axis=1)
        return self

    def _ball(self, X: Matrix, signs: Vector) -> KernelPoints:
        gamma, softness = self.gamma_, 1 / convert(self.C, float, "C")

        def kernel(A: Matrix, B: Matrix) -> Matrix:
            similarity = _rbf(A[:, 2:], B[:, 2:], gamma) + 1
            return np.outer(A[:, 1], B[:, 1]) * similarity + softness * np.equal.outer(A[:, 0], B[:, 0])

        return KernelPoints(np.column_stack([np.arange(len(X)), signs, X]), kernel)

    def decision_function(self, X: Any) -> Matrix:
        """wᵀφ(x) + b: positive for the second of two classes, or a column for each of more."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        blocks = [
            _rbf(X[rows], self.support_vectors_, self.gamma_) @ self.dual_coef_.T
            for rows in gen_batches(len(X), 1024)
        ]
        scores = np.concatenate(blocks) + self.intercept_
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> Matrix:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]


def _rbf(A: Matrix, B: Matrix, gamma: float) -> Matrix:
    return np.exp(-gamma * cdist(A, B, "sqeuclidean"))


def _solved(problem: KernelPoints, method: str | None, eps: float) -> Result:
    result = solve(problem, method, eps)
    if result.status != "optimal":
        cause = result.info.get("message", result.status)
        warnings.warn(f"the gap is {result.gap:.2g}, not within {eps:g}: {cause}", ConvergenceWarning, 3)
    return result
