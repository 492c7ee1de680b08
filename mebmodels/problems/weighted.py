"""Weighted points: minimise maxᵢ wᵢ‖aᵢ − c‖.

Lower bound: for weights u that sum to 1, the squared radius is at least min over c of Σ uᵢwᵢ²‖aᵢ − c‖²,
which is Φ(u) in problem (D) of Kumar and Yıldırım (2009).
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mebmodels.certificate import Certificate
from mebmodels.data.checks import as_vector, require
from mebmodels.data.frame import scale_for
from mebmodels.iterate import Iterate
from mebmodels.plumbing.arrays import ROUNDOFF, Indices, Vector
from mebmodels.problems.clouds.cloud import Cloud
from mebmodels.problems.clouds.row_problem import RowProblem


class WeightedPoints(RowProblem):
    """The rows of X with positive `weights`: a heavier point wants the centre nearer."""

    kind = "weighted"

    def __init__(self, X: Any, weights: Any) -> None:
        self.points = self._store(X, "points", weights, "weights")
        if self.storage == "chunked":
            self.weights: Any = self._chunks.column
            return
        self.weights = as_vector(weights, "weights", self.size, "points")
        require(self.weights > 0, self.weights, "weights must be positive")
        in_range = self.weights >= 1e-70 * self.weights.max()
        require(in_range, self.weights, "weights must be at least 1e-70 times the largest one")

    def _cloud(self) -> "ScaledWeightedPoints":
        return ScaledWeightedPoints(self)


class ScaledWeightedPoints(Cloud):
    weights: Vector

    def __init__(self, problem: WeightedPoints) -> None:
        first_scale = scale_for(problem.weights.max())
        self.weights = problem.weights * first_scale
        # The centre lies within R / w of a point of weight w, so the origin belongs among the heavy ones.
        mass = np.square(self.weights)
        rows, squared_norms = problem.rows_type.framed(problem.points, "points", mass=mass)
        mass *= squared_norms
        second_scale = scale_for(math.sqrt(mass.max()))
        self.weights *= second_scale
        super().__init__(rows, squared_norms, first_scale * second_scale)

    def certify(self, iterate: Iterate) -> Certificate:
        """A heavy point magnifies the centre's rounding, so rounding toward that point is tried as well."""
        nearest = super().certify(iterate)
        heaviest = int(nearest.support[self.weights[nearest.support].argmax()])
        error = self.frame.to_scaled(nearest.center) - iterate.center
        outward = error * np.sign(iterate.center - self.point(heaviest)) * self.weights[heaviest] > 1e-14
        if not outward.any():
            return nearest
        inward = np.nextafter(nearest.center, np.copysign(math.inf, -error))
        center = np.where(outward, inward, nearest.center)
        radius = self.radius_at(center)
        return replace(nearest, center=center, radius=radius) if radius < nearest.radius else nearest

    def _squared_reach(self, squared_distances: Vector, rows: Indices | slice) -> Vector:
        squared = np.square(self.weights[rows])
        squared *= squared_distances
        return squared

    def _reach_rounded_up(self, distances: Vector, rows: Indices) -> Vector:
        return distances * self.weights[rows] * (1 + 4 * ROUNDOFF)

    def _lower_bound(self, user_center: Vector, support: Indices, dual: Vector) -> float:
        mass = dual * self.weights[support] ** 2
        total = math.fsum(mass.tolist())
        variance = self.rows.variance_rounded_down(user_center, support, mass / total)
        return math.sqrt(variance * total / math.fsum(dual.tolist())) * (1 - 8 * ROUNDOFF)
