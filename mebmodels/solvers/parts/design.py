"""A probability measure on points, and the ellipsoid of its covariance. Statisticians call it a design.

With the mean ā and the covariance S, a point's squared distance is κ = (a − ā)ᵀS⁻¹(a − ā). The weighted mean
of the κ is always d, and the measure is optimal just if none is larger. With q = (a, 1) and M = Σ uᵢqᵢqᵢᵀ,
κ + 1 = qᵀM⁻¹q and det S = det M, and a step changes M by rank one.
"""

import math

import numpy as np
from scipy.linalg import lapack

from mebmodels.iterate import Breakdown, Iterate
from mebmodels.kernels.rank_one import mix_in
from mebmodels.plumbing.arrays import Indices, Matrix, Vector
from mebmodels.problems.ball_result import Mask

_MOVES_BETWEEN_REFRESHES = 1000


class Design:
    """It starts from these weights on these points, which are the problem's `rows`."""

    def __init__(self, points: Matrix, rows: Indices, weights: Vector) -> None:
        self.dim, self.rows, self.weights = points.shape[1], rows, weights
        self.lifted = np.ones((self.dim + 1, len(points)))  # the q, as columns
        self.lifted[:-1] = points.T
        self.refresh()

    def refresh(self) -> None:
        """Compute anew what the updates have rounded."""
        self.weights /= self.weights.sum()
        support = np.flatnonzero(self.weights)
        held = self.lifted[:, support]
        triangle, singular = lapack.dpotrf((held * self.weights[support]) @ held.T, lower=True)
        if singular:
            raise Breakdown("the weighted points have fallen into a flat")
        self.root = lapack.dtrtri(triangle, lower=True)[0]  # R, with RᵀR = M⁻¹
        images = self.root @ self.lifted
        self.inverse, self.forms = self.root.T @ self.root, np.einsum("ji,ji->i", images, images)  # κ + 1
        self.log_det = 2 * float(np.log(triangle.diagonal()).sum())
        self.scratch, self._moves = np.empty(sum(self.lifted.shape)), 0

    def furthest(self) -> tuple[int, float]:
        """The point of greatest κ, and that κ."""
        j = int(self.forms.argmax())
        return j, float(self.forms[j]) - 1

    def nearest(self) -> tuple[int, float]:
        """The weighted point of least κ, and that κ."""
        j = int(np.where(self.weights > 0, self.forms, np.inf).argmin())
        return j, max(float(self.forms[j]) - 1, 0.0)

    def move(self, j: int, step: float) -> None:
        """u ← (1 − λ)u + λeⱼ. A negative step moves away, and is cut where the weight reaches 0."""
        whole = -self.weights[j] / (1 - self.weights[j])
        step = max(step, whole)
        self.log_det += self.dim * math.log1p(-step) + math.log1p(step * (self.forms[j] - 1))
        mix_in(self.lifted, self.inverse, self.forms, j, step, self.scratch)
        self.weights *= 1 - step
        self.weights[j] = 0 if step == whole else max(self.weights[j] + step, 0)
        self._moves += 1
        if self._moves == _MOVES_BETWEEN_REFRESHES:
            self.refresh()

    def keep(self, wanted: Mask) -> None:
        """Forget the other points, unless they bear weight."""
        kept = np.flatnonzero(wanted | (self.weights > 0))
        if len(kept) < len(self.rows):
            self.rows, self.weights, self.forms = self.rows[kept], self.weights[kept], self.forms[kept]
            self.lifted, self.scratch = (
                self.lifted.take(kept, axis=1),
                self.scratch[: self.dim + 1 + len(kept)],
            )

    def iterate(self, furthest: float, nearest: float | None = None) -> Iterate:
        """√κ · det(S)^(1/2d) at the greatest κ, and at κ = d. The residual is the `nearest` κ's deficit."""
        support = np.flatnonzero(self.weights > 0)
        dual, size = self.weights[support], math.exp(self.log_det / (2 * self.dim))
        center = self.lifted[:-1, support] @ dual
        residual = 0.0 if nearest is None else 1 - math.sqrt(nearest / self.dim)
        radius, lower = math.sqrt(furthest) * size, math.sqrt(self.dim) * size
        return Iterate(center, self.rows[support], dual, radius, lower, residual, {"kept": len(self.rows)})
