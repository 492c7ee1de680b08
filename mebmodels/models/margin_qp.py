r"""Write ½‖z‖² in hull-qp as the maximum of cᵀz − ½‖c‖² over c, and exchange the minimum and the maximum. A
linear function is least over a hull at one of its points, which gives the constraints. So the widest empty
slab is as wide as the hulls are far apart.

.. math:: \max_{c,\,\rho}\ \sum_k \rho_k - \tfrac12 \lVert c\rVert^2 \quad \text{subject to}\ c^\top z_i \ge
    \rho_k \ \ (i \in \text{hull } k)
"""

import cvxpy as cp
import numpy as np

from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix


def margin_qp(points: Matrix, blocks: list[slice]) -> Formulation:
    """The widest empty slab, in a form that stays feasible when nothing separates the data.

        maximise  Σ ρₖ − ½‖c‖²   subject to  cᵀzᵢ ≥ ρₖ for each point i of hull k

    The zᵢ are the points times their classes, ±1. At the optimum, c is the slab's normal and ‖c‖ its width.
    Saha, Vishwanathan and Zhang, (5.42) and (5.46).
    """
    c = cp.Variable(points.shape[1], name="c")
    rho = cp.Variable(len(blocks), name="rho")
    beyond = [points[block] @ c >= rho[k] for k, block in enumerate(blocks)]
    problem = cp.Problem(cp.Maximize(cp.sum(rho) - cp.sum_squares(c) / 2), beyond)
    return Formulation(problem, center=c, dual=lambda: np.concatenate([side.dual_value for side in beyond]))
