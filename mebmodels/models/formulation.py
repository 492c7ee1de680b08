"""What a model hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from mebmodels.plumbing.arrays import Matrix, Vector


@dataclass(frozen=True)
class Formulation:
    """A CVXPY problem, and where its solution holds the centre and the rows' multipliers.

    Each of the two is an expression, a constraint (for its dual value) or a function to call after the solve.
    """

    problem: cp.Problem
    center: cp.Expression | cp.Constraint | Callable[[], Any]
    dual: cp.Expression | cp.Constraint | Callable[[], Any]
    signed: bool = False  # otherwise a negative multiplier is rounding, and becomes 0

    def solution(self) -> tuple[Vector, Vector]:
        """The centre and the multipliers of the last solve."""
        dual = _value(self.dual)
        return _value(self.center), dual if self.signed else np.maximum(dual, 0)


def _value(source: Any) -> Vector:
    if isinstance(source, cp.SOC):
        value = source.dual_value[0]  # a cone's dual is [the scalar parts, the vector parts]
    elif isinstance(source, cp.Constraint):
        value = source.dual_value
    else:
        value = source.value if isinstance(source, cp.Expression) else source()
    return np.array(value, np.float64).ravel()


def squared_norms(points: Matrix) -> Vector:
    return np.einsum("ij,ij->i", points, points)


def in_every_row(c: cp.Expression, count: int) -> cp.Expression:
    """The matrix with c in each of its rows."""
    return np.ones((count, 1)) @ cp.reshape(c, (1, c.size), order="C")
