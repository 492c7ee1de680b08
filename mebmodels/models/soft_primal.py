r"""The mean of the k largest of some numbers is the least value of t + Σ (xᵢ − t)₊/k. For squared distances,
t is the squared radius, and a row outside pays for its excess ξᵢ. As in primal-qp, the term ‖c‖² that all the
distances share moves to the objective, which leaves linear constraints.

.. math:: \min_{c,\,t,\,\xi \ge 0}\ \lVert c\rVert^2 + t + \frac1k \sum_i \xi_i \quad \text{subject to}\
    \lVert a_i\rVert^2 - 2a_i^\top c \le t + \xi_i
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix


def soft_primal(points: Matrix, counted: float) -> Formulation:
    """Support vector data description: a row may lie outside the sphere, at a price.

        minimise  ‖c‖² + t + Σ ξᵢ/k   subject to  ‖aᵢ‖² − 2aᵢᵀc ≤ t + ξᵢ,  ξ ≥ 0

    With k = νn, the optimum is the mean of the k largest squared distances.
    """
    c = cp.Variable(points.shape[1], name="c")
    t = cp.Variable(name="t")
    excess = cp.Variable(len(points), nonneg=True, name="excess")  # ξ
    enclosed = squared_norms(points) - 2 * points @ c <= t + excess
    cost = cp.sum_squares(c) + t + cp.sum(excess) / counted
    return Formulation(cp.Problem(cp.Minimize(cost), [enclosed]), center=c, dual=enclosed)
