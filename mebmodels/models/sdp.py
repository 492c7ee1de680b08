r"""It is primal-qp with a constraint for every point of every shape. On an ellipsoid these say that one
quadratic is non-negative wherever another is. By the S-lemma that holds just if the first, less a multiple λ
of the second, is non-negative everywhere: a semidefinite constraint.

.. math:: \min_{c,\,t}\ \lVert c\rVert^2 + t \quad \text{subject to}\ t\,ee^\top + ec^\top P_i + P_i^\top
    ce^\top - P_i^\top P_i \succeq \lambda_i J + \ell_i y_i^\top + y_i \ell_i^\top,\ \ \lambda_i \ge 0
"""

import cvxpy as cp
import numpy as np

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix, Vector


def sdp(points: Matrix, maps: list[Matrix], cuts: list[Vector]) -> Formulation:
    """A ball holds an ellipsoid just if one matrix is positive semidefinite: the S-lemma.

        minimise  ‖c‖² + t   subject to  t·eeᵀ + ecᵀPᵢ + Pᵢᵀceᵀ − PᵢᵀPᵢ ⪰ λᵢJ + ℓᵢyᵢᵀ + yᵢℓᵢᵀ,  λᵢ ≥ 0

    Shape i is the points Pᵢ(1, z) with ‖z‖ ≤ 1 and ℓᵢᵀ(1, z) ≥ 0; e = (1, 0) and J = diag(1, −I). Only a cut
    shape has a yᵢ, which lies in the second-order cone. The optimum is the squared radius.
    Yıldırım (2008), §5.2–5.4, after Sturm and Zhang.
    """
    c, t = cp.Variable(points.shape[1], name="c"), cp.Variable(name="t")
    e = np.eye(c.size + 1)[0]
    J = np.diag(2 * e - 1)
    enclosed = [squared_norms(points) - 2 * points @ c <= t] if len(points) else []
    cones = []
    for i, (P, cut) in enumerate(zip(maps, cuts, strict=True)):
        half = cp.outer(e, t * e / 2 + P.T @ c)
        if cut.any():
            y = cp.Variable(c.size + 1, name=f"y{i}")
            cones.append(cp.SOC(y[0], y[1:]))
            half -= cp.outer(cut, y)
        enclosed.append(half + half.T - P.T @ P >> cp.Variable(nonneg=True, name=f"lambda{i}") * J)

    def moments() -> Vector:
        return np.concatenate([np.ravel(constraint.dual_value) for constraint in enclosed])

    problem = cp.Problem(cp.Minimize(cp.sum_squares(c) + t), enclosed + cones)
    return Formulation(problem, center=c, dual=moments, signed=True)
