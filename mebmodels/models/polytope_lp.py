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
