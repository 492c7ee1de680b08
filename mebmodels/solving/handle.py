"""A model in the user's hands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from mebmodels.certificate import Certificate
from mebmodels.errors import SolverError
from mebmodels.iterate import Iterate
from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.solving.reference import with_bound_of
from mebmodels.solving.running import assess_foreign


@dataclass(frozen=True, eq=False)
class Model:
    """A formulation of one problem, to read, extend and solve.

    `problem` is stated in scaled coordinates. `center` is in the user's, so constraints on it read naturally.
    """

    formulation: Formulation
    shape: Any  # a `Scaled` that is `Modelled`
    exact: Callable[[], Iterate] | None = None  # for a user's formulation, which may have no dual

    @property
    def problem(self) -> cp.Problem:
        return self.formulation.problem

    @property
    def variables(self) -> dict[str, cp.Variable]:
        return self.problem.var_dict

    @property
    def center(self) -> Any:
        """The centre in the user's coordinates, as a CVXPY expression; its `.value` once solved."""
        scaled = self.formulation.center
        if not isinstance(scaled, cp.Expression):  # it is a multiplier, which exists only after a solve
            scaled = cp.Constant(self._solution()[0])
        return self.shape.model_center(scaled, self.formulation.dual)

    @property
    def unit(self) -> float:
        """The user's radius for a scaled radius of 1."""
        return self.shape.unit

    def to_user(self, scaled: Vector) -> Vector:
        return self.shape.frame.to_user(np.asarray(scaled))

    def to_scaled(self, points: Matrix) -> Matrix:
        return self.shape.frame.to_scaled(np.asarray(points))

    def certificate(self) -> Certificate:
        """Certify the values that the variables hold. The lower bound is the original problem's."""
        center, multipliers = self._solution()
        if self.exact:
            iterate = assess_foreign(self.shape, center, multipliers, 1e-6)
            return self.shape.certify(with_bound_of(self.exact(), iterate))
        return self.shape.certify(self.shape.assess(center, multipliers, 1e-6))

    def _solution(self) -> tuple[Vector, Vector]:
        if any(variable.value is None for variable in self.problem.variables()):
            raise SolverError("the model has no solution yet; call model.problem.solve() first")
        return self.formulation.solution()

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}{list(variable.shape) or ''}" for name, variable in self.variables.items())
        return f"Model(variables: {sizes}; constraints: {len(self.problem.constraints)})"
