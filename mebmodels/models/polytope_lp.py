r"""It is socp with the polytope's gauge, maxᵢ wᵢᵀx, in place of the norm. The two maxima, over faces and over
points, can change places, and the one over points does not depend on c. That leaves one constraint a face.

.. math:: \min_{c,\,R}\ R \quad \text{subject to}\ \max_j w_i^\top x_j - w_i^\top c \le R
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix, Vector


def polytope_lp(faces: Matrix, heights: Vector) -> Formulation:
    """Each face need only clear the point that lies furthest along its normal.

        minimise  R   subject to  maxⱼ wᵢᵀxⱼ − wᵢᵀc ≤ R

    Here wᵢ is a normal divided by its offset. The optimum is the least magnification.
    Saha, Vishwanathan and Zhang, §4.
    """
    c = cp.Variable(faces.shape[1], name="c")
    R = cp.Variable(name="R")
    enclosed = heights - faces @ c <= R
    return Formulation(cp.Problem(cp.Minimize(R), [enclosed]), center=c, dual=enclosed)
