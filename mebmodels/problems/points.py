"""Points: minimise maxᵢ ‖aᵢ − c‖.

Lower bound: for weights u that sum to 1, the radius is at least √(Σ uᵢ‖aᵢ − ā‖²), where ā = Σ uᵢaᵢ.
"""

import math
from typing import Any

from mebmodels.plumbing.arrays import ROUNDOFF, Indices, Vector
from mebmodels.problems.clouds.cloud import Cloud
from mebmodels.problems.clouds.row_problem import RowProblem


class Points(RowProblem):
    """The rows of X, a (points, dim) array, list of rows, DataFrame, sparse matrix, memmap or Dask array.

    With `check_finite=False`, a NaN is refused by the first solve instead of here.
    """

    kind = "points"

    def __init__(self, X: Any, *, check_finite: bool = True) -> None:
        self.points = self._store(X, "points", check=check_finite)

    def _cloud(self) -> "ScaledPoints":
        return ScaledPoints(*self.rows_type.framed(self.points, "points"))


class ScaledPoints(Cloud):
    def _squared_reach(self, squared_distances: Vector, rows: Indices | slice) -> Vector:
        return squared_distances

    def _reach_rounded_up(self, distances: Vector, rows: Indices) -> Vector:
        return distances

    def _lower_bound(self, user_center: Vector, support: Indices, dual: Vector) -> float:
        total = math.fsum(dual.tolist())
        variance = self.rows.variance_rounded_down(user_center, support, dual / total)
        return math.sqrt(variance) * (1 - 2 * ROUNDOFF)
