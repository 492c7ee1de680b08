r"""A maximum is the least number above all its terms. Naming that number r turns the min-max into a linear
objective with one cone for each ball; for points, rᵢ = 0. Every other model of points starts here: qcqp
squares these constraints, and socp-dual is the conic dual.

.. math:: \min_{c,\,r}\ r \quad \text{subject to}\ \lVert a_i - c\rVert + r_i \le r
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, in_every_row
from mebmodels.plumbing.arrays import Matrix, Vector


def socp(points: Matrix, radii: Vector) -> Formulation:
    """The problem as it is stated: one second-order cone for each ball.

        minimise  r   subject to  ‖aᵢ − c‖ + rᵢ ≤ r

    The optimum is the radius. Zhou, Toh and Sun (2003), (14); for points, Yıldırım (2008), problem (P1).
    """
    c = cp.Variable(points.shape[1], name="c")
    r = cp.Variable(name="r")
    enclosed = cp.SOC(r - radii, points - in_every_row(c, len(points)), axis=1)
    return Formulation(cp.Problem(cp.Minimize(r), [enclosed]), center=c, dual=enclosed)
