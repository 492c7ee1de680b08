r"""It is dual-simplex without its linear term, and with a simplex for each hull. Any u gives two points of
the hulls, and so an upper bound on their distance. Its dual is margin-qp.

.. math:: \min_{u \ge 0}\ \Bigl\lVert \sum_i u_i z_i \Bigr\rVert^2 \quad \text{subject to}\ \sum_{i \in
    \text{hull } k} u_i = 1
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix


def hull_qp(points: Matrix, blocks: list[slice]) -> Formulation:
    """The shortest vector from one convex hull to the other, with weights for each hull.

        minimise  ‖Σ uᵢzᵢ‖²   subject to  u ≥ 0, Σ uᵢ = 1 over each hull

    The zᵢ are the first hull's points and the negatives of the second's. The optimum is the squared distance.
    Saha, Vishwanathan and Zhang, (5.47).
    """
    u = cp.Variable(len(points), nonneg=True, name="u")
    shortest = points.T @ u
    problem = cp.Problem(cp.Minimize(cp.sum_squares(shortest)), [cp.sum(u[block]) == 1 for block in blocks])
    return Formulation(problem, center=shortest, dual=u)
