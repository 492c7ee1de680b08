r"""Give each cone of socp a multiplier (τᵢ, zᵢ) from the same cone. By Cauchy–Schwarz, τᵢ(r − rᵢ) ≥ zᵢᵀ(aᵢ −
c). Add these up: r remains alone if Σ τᵢ = 1, and c drops out if Σ zᵢ = 0.

.. math:: \max_{\tau,\,z}\ \sum_i \tau_i r_i + a_i^\top z_i \quad \text{subject to}\ \sum_i \tau_i =
    1,\ \sum_i z_i = 0,\ \lVert z_i\rVert \le \tau_i
"""

import cvxpy as cp

from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix, Vector


def socp_dual(points: Matrix, radii: Vector) -> Formulation:
    """The conic dual: forces zᵢ that balance, and whose strengths τᵢ sum to 1.

        maximise  Σ τᵢrᵢ + aᵢᵀzᵢ   subject to  Σ τᵢ = 1, Σ zᵢ = 0, ‖zᵢ‖ ≤ τᵢ

    The optimum is the radius, and the centre is the multiplier of the balance.
    Zhou, Toh and Sun (2003), problem (P).
    """
    tau = cp.Variable(len(points), name="tau")
    z = cp.Variable(points.shape, name="z")
    balance = cp.sum(z, axis=0) == 0
    work = radii @ tau + cp.sum(cp.multiply(points, z))
    problem = cp.Problem(cp.Maximize(work), [cp.sum(tau) == 1, balance, cp.SOC(tau, z, axis=1)])
    return Formulation(problem, center=balance, dual=tau)
