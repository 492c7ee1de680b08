r"""Square the constraints of weighted-socp, with γ = ρ². Each has its own multiple of ‖c‖², so the
substitution that turns qcqp into primal-qp no longer makes them linear.

.. math:: \min_{c,\,\gamma}\ \gamma \quad \text{subject to}\ w_i^2 \bigl(\lVert a_i\rVert^2 - 2a_i^\top c +
    \lVert c\rVert^2\bigr) \le \gamma
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix, Vector


def weighted_qcqp(points: Matrix, weights: Vector) -> Formulation:
    """The weighted problem with its constraints squared, where vᵢ = wᵢ².

        minimise  γ   subject to  vᵢ(‖aᵢ‖² − 2aᵢᵀc + ‖c‖²) ≤ γ

    The optimum is the squared radius. Kumar and Yıldırım (2009), problem (P2).
    """
    c = cp.Variable(points.shape[1], name="c")
    gamma = cp.Variable(name="gamma")
    squared_distances = squared_norms(points) - 2 * points @ c + cp.sum_squares(c)
    enclosed = cp.multiply(weights**2, squared_distances) <= gamma
    return Formulation(cp.Problem(cp.Minimize(gamma), [enclosed]), center=c, dual=enclosed)
