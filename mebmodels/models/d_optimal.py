r"""It is the dual of log-det, and dual-simplex with the determinant of the covariance S in place of its
trace. With a 1 added to each point, qᵢ = (aᵢ, 1), the moments M = Σ uᵢqᵢqᵢᵀ are linear in the weights and
have the same determinant as S. To a statistician, M is the information of a design for linear regression.

.. math:: \max_u\ \ln\det \sum_i u_i q_i q_i^\top \quad \text{subject to}\ u \ge 0,\ \sum_i u_i = 1
"""

import cvxpy as cp
import numpy as np

from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix


def d_optimal(points: Matrix) -> Formulation:
    """The probability measure on the points whose covariance has the greatest determinant.

        maximise  ln det Σ uᵢqᵢqᵢᵀ   subject to  u ≥ 0, Σ uᵢ = 1,   where qᵢ = (aᵢ, 1)

    The measure's mean is the centre, and the shape is the inverse of d times its covariance.
    """
    count, dim = points.shape
    lifted = np.column_stack([points, np.ones(count)])
    outer_products = np.einsum("ij,ik->jki", lifted, lifted).reshape(-1, count)
    u = cp.Variable(count, nonneg=True, name="u")
    moments = cp.reshape(outer_products @ u, (dim + 1, dim + 1), order="C")
    problem = cp.Problem(cp.Maximize(cp.log_det(moments)), [cp.sum(u) == 1])
    return Formulation(problem, center=points.T @ u, dual=u)
