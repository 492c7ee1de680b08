r"""In socp-dual, the forces with which the rows pull at the centre balance each other. Here the faces push
back as well, each along its normal and with a strength λⱼ, which is its price.

.. math:: \max\ \sum_i \tau_i r_i + w_i a_i^\top z_i - b^\top \lambda \quad \text{subject to}\ \sum_i \tau_i =
    1,\
    \sum_i w_i z_i = N^\top \lambda,\ \lVert z_i\rVert \le \tau_i,\ \lambda \ge 0
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix, Vector


def confined_dual(
    points: Matrix, radii: Vector, weights: Vector, normals: Matrix, offsets: Vector
) -> Formulation:
    """The conic dual: forces zᵢ, whose strengths τᵢ sum to 1, and which the faces balance.

        maximise  Σ τᵢrᵢ + wᵢaᵢᵀzᵢ − bᵀλ   subject to  Σ τᵢ = 1, Σ wᵢzᵢ = Nᵀλ, ‖zᵢ‖ ≤ τᵢ, λ ≥ 0

    The optimum is the radius, and the centre is the multiplier of the balance.
    """
    tau = cp.Variable(len(points), name="tau")
    z = cp.Variable(points.shape, name="z")
    prices = cp.Variable(len(normals), nonneg=True, name="prices")  # λ
    balance = weights @ z - normals.T @ prices == 0
    work = radii @ tau + cp.sum(cp.multiply(weights[:, None] * points, z)) - offsets @ prices
    problem = cp.Problem(cp.Maximize(work), [cp.sum(tau) == 1, balance, cp.SOC(tau, z, axis=1)])
    return Formulation(problem, center=balance, dual=tau)
