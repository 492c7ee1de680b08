r"""As in socp, the maximum gets a name, ρ. The centre must lie in every ball of radius ρ/wᵢ around aᵢ, and
the optimum is the least ρ at which these balls meet.

.. math:: \min_{c,\,\rho}\ \rho \quad \text{subject to}\ w_i \lVert a_i - c\rVert \le \rho
"""

import cvxpy as cp
import numpy as np

from mebmodels.models.formulation import Formulation, in_every_row
from mebmodels.plumbing.arrays import Matrix, Vector


def weighted_socp(points: Matrix, weights: Vector) -> Formulation:
    """The weighted one-centre problem as it is stated.

        minimise  ρ   subject to  wᵢ‖aᵢ − c‖ ≤ ρ

    The optimum is the radius. Kumar and Yıldırım (2009), problem (P1).
    """
    c = cp.Variable(points.shape[1], name="c")
    rho = cp.Variable(name="rho")
    offsets = cp.multiply(weights[:, None], points - in_every_row(c, len(points)))
    enclosed = cp.SOC(rho * np.ones(len(points)), offsets, axis=1)
    return Formulation(cp.Problem(cp.Minimize(rho), [enclosed]), center=c, dual=enclosed)
