r"""The Lagrangian of qcqp is γ + Σ uᵢ(‖aᵢ − c‖² − γ). It is bounded in γ only if Σ uᵢ = 1, and least in c at
the mean Σ uᵢaᵢ, which leaves the variance. So every u proves a lower bound: this is the certificate. By
complementary slackness, only points on the sphere bear weight at the optimum.

.. math:: \max_{u \ge 0,\ \sum_i u_i = 1}\ \sum_i u_i \lVert a_i\rVert^2 - \Bigl\lVert \sum_i u_i a_i
    \Bigr\rVert^2
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix


def dual_simplex(points: Matrix) -> Formulation:
    """The largest variance of a probability measure on the points.

        maximise  Σ uᵢ‖aᵢ‖² − ‖Σ uᵢaᵢ‖²   subject to  u ≥ 0, Σ uᵢ = 1

    The optimum is the squared radius, and the measure's mean is the centre.
    Yıldırım (2008), problem (D).
    """
    u = cp.Variable(len(points), nonneg=True, name="u")
    center = points.T @ u
    variance = squared_norms(points) @ u - cp.sum_squares(center)
    return Formulation(cp.Problem(cp.Maximize(variance), [cp.sum(u) == 1]), center=center, dual=u)
