r"""The Lagrangian of weighted-qcqp is Σ uᵢvᵢ‖aᵢ − c‖² once Σ uᵢ = 1. It is least at the mean under the masses
uᵢvᵢ. With equal weights the denominator is constant, and this is dual-simplex.

.. math:: \max_{u \ge 0,\ \sum_i u_i = 1}\ \sum_i u_i v_i \lVert a_i\rVert^2 - \frac{\lVert \sum_i u_i v_i a_i
    \rVert^2}{\sum_i u_i v_i}
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix, Vector


def weighted_dual(points: Matrix, weights: Vector) -> Formulation:
    """The Lagrangian dual of the squared problem: concave over the simplex, but no longer quadratic.

        maximise  Σ uᵢvᵢ‖aᵢ‖² − ‖Σ uᵢvᵢaᵢ‖² / Σ uᵢvᵢ   subject to  u ≥ 0, Σ uᵢ = 1

    The optimum is the squared radius, and the centre is the mean under the masses uᵢvᵢ, where vᵢ = wᵢ².
    Kumar and Yıldırım (2009), problem (D).
    """
    u = cp.Variable(len(points), nonneg=True, name="u")
    mass = cp.multiply(weights**2, u)
    moment, total = points.T @ mass, cp.sum(mass)
    phi = squared_norms(points) @ mass - cp.quad_over_lin(moment, total)
    return Formulation(cp.Problem(cp.Maximize(phi), [cp.sum(u) == 1]), center=moment / total, dual=u)
