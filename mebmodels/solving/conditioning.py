"""A user's constraint, restated in numbers near 1, since a solver's tolerances know nothing of the units."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from mebmodels.data.frame import Frame
from mebmodels.solving.tangents import Tangents, rewritten

_POWER = type(cp.square(cp.Variable()))


def rescaled(constraint: cp.Constraint, center: Any, frame: Frame) -> cp.Constraint:
    """The same set of centres. Sizes are measured at one point among the data."""
    if not isinstance(constraint, Inequality | Equality):
        return constraint
    somewhere = np.random.default_rng(0).uniform(0.1, 0.5, center.size)
    if (slopes := Tangents(constraint, center, frame).slopes(somewhere)) is None or not slopes.any():
        return constraint
    sizes = np.abs(slopes).max(axis=1)
    factors = 1 / np.where(sizes > 0, sizes, sizes.max()).reshape(constraint.shape, order="F")
    there = {id(center): cp.Constant(somewhere.reshape(center.shape))}
    function = cp.multiply(factors, _with_unit_squares(constraint.expr, there))
    return function <= 0 if isinstance(constraint, Inequality) else function == 0


def _with_unit_squares(expression: Any, there: dict[int, cp.Expression]) -> Any:
    """x² as k²(x/k)². CVXPY's cone for a square sets x² beside 1, which loses digits unless x is near 1."""
    if not expression.args or id(expression) in there:
        return expression
    first, *others = (_with_unit_squares(argument, there) for argument in expression.args)
    is_square = isinstance(expression, cp.quad_over_lin) or (
        isinstance(expression, _POWER) and expression.p.value == 2
    )
    if is_square and (size := float(np.abs(rewritten(expression.args[0], there).value).max())):
        return size**2 * expression.copy([first / size, *others])
    return expression.copy([first, *others])
