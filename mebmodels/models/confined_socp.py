r"""This is socp, or weighted-socp, with one more linear constraint. The bounds of a box are rows of N too.

.. math:: \min_{c,\,r}\ r \quad \text{subject to}\ w_i\lVert a_i - c\rVert + r_i \le r,\ Nc \le b
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, in_every_row
from mebmodels.plumbing.arrays import Matrix, Vector


def confined_socp(
    points: Matrix, radii: Vector, weights: Vector, normals: Matrix, offsets: Vector
) -> Formulation:
    """The problem as it is stated: a cone for each row, and a half-space for each face.

        minimise  r   subject to  wᵢ‖aᵢ − c‖ + rᵢ ≤ r,  Nc ≤ b

    The optimum is the radius.
    """
    c = cp.Variable(points.shape[1], name="c")
    r = cp.Variable(name="r")
    enclosed = cp.SOC(r - radii, cp.multiply(weights[:, None], points - in_every_row(c, len(points))), axis=1)
    return Formulation(
        cp.Problem(cp.Minimize(r), [enclosed, normals @ c <= offsets]), center=c, dual=enclosed
    )
