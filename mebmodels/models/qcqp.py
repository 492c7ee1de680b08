r"""Both sides of the constraints of socp are non-negative, so they can be squared, with γ = r². This fails
for balls, where (r − rᵢ)² would be convex on the wrong side. All the constraints share ‖c‖², which primal-qp
uses, and their Lagrangian dual is dual-simplex.

.. math:: \min_{c,\,\gamma}\ \gamma \quad \text{subject to}\ \lVert a_i\rVert^2 - 2a_i^\top c + \lVert
    c\rVert^2 \le \gamma
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix


def qcqp(points: Matrix) -> Formulation:
    """Square the distances, which makes the constraints smooth.

        minimise  γ   subject to  ‖aᵢ‖² − 2aᵢᵀc + ‖c‖² ≤ γ

    The optimum is the squared radius. Yıldırım (2008), problem (P2).
    """
    c = cp.Variable(points.shape[1], name="c")
    gamma = cp.Variable(name="gamma")
    enclosed = squared_norms(points) - 2 * points @ c + cp.sum_squares(c) <= gamma
    return Formulation(cp.Problem(cp.Minimize(gamma), [enclosed]), center=c, dual=enclosed)
