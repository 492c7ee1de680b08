r"""Put the origin of qcqp at c₀ and substitute t = γ − ‖c − c₀‖². The multipliers of the linear constraints
that remain are the weights u of dual-simplex.

.. math:: \min_{c,\,t}\ \lVert c - c_0\rVert^2 + t \quad \text{subject to}\ \lVert a_i - c_0\rVert^2 - 2(a_i -
    c_0)^\top (c - c_0) \le t
"""

from typing import Literal

import cvxpy as cp

from mebmodels.models.formulation import Formulation, squared_norms
from mebmodels.plumbing.arrays import Matrix, Vector


def primal_qp(points: Matrix, *, origin: Literal["mean", "outside"] = "mean") -> Formulation:
    """Every squared distance shares the term ‖c − c₀‖². Moving it to the objective leaves linear constraints.

        minimise  ‖c − c₀‖² + t   subject to  ‖aᵢ − c₀‖² − 2(aᵢ − c₀)ᵀ(c − c₀) ≤ t

    The optimum is the squared radius, for any `origin` c₀. Pronzato (2019), (3)–(4).
    """
    c0 = points.mean(axis=0) if origin == "mean" else outside_the_hull(points)
    offsets = points - c0
    shift = cp.Variable(points.shape[1], name="shift")  # c − c₀
    t = cp.Variable(name="t")
    enclosed = squared_norms(offsets) - 2 * offsets @ shift <= t
    problem = cp.Problem(cp.Minimize(cp.sum_squares(shift) + t), [enclosed])
    return Formulation(problem, center=c0 + shift, dual=enclosed)


def outside_the_hull(points: Matrix) -> Vector:
    """The leftmost point, mirrored in the rightmost: the c₀ of Pronzato's experiments."""
    return 2 * points[points[:, 0].argmax()] - points[points[:, 0].argmin()]
