r"""The mean of the k largest squared distances is their largest average under weights of at most 1/k. For
fixed weights, the best centre is their mean, and the average is then their variance. So this is dual-simplex
with a cap, which keeps any one row from pulling hard.

.. math:: \max_u\ \sum_i u_i \lVert a_i\rVert^2 - \Bigl\lVert \sum_i u_i a_i\Bigr\rVert^2 \quad
    \text{subject to}\ 0 \le u \le \frac1k,\ \sum_i u_i = 1
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix


def soft_dual(points: Matrix, counted: float) -> Formulation:
    """The largest variance of a probability measure that gives no point more than 1/k.

        maximise  Σ uᵢ‖aᵢ‖² − ‖Σ uᵢaᵢ‖²   subject to  0 ≤ u ≤ 1/k, Σ uᵢ = 1

    With k = νn, the optimum is the squared objective, and the measure's mean is the centre.
    """
    u = cp.Variable(len(points), nonneg=True, name="u")
    center = points.T @ u
    variance = squared_norms(points) @ u - cp.sum_squares(center)
    problem = cp.Problem(cp.Maximize(variance), [cp.sum(u) == 1, counted * u <= 1])
    return Formulation(problem, center=center, dual=u)
