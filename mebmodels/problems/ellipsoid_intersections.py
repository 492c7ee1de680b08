"""Intersections of two ellipsoids of one shape. Yıldırım (2008), §5.4."""

from dataclasses import replace
from typing import Any

import numpy as np

from mebmodels.data.checks import require
from mebmodels.problems.ellipsoids import checked_ellipsoids, finite_matrix
from mebmodels.problems.solids.pieces import lengths_of
from mebmodels.problems.solids.shapes import Shapes


class EllipsoidIntersections(Shapes):
    """The sets (x − c)ᵀQ(x − c) ≤ 1, (x − h)ᵀQ(x − h) ≤ 1, for c in `centers` and h in `other_centers`.

    The two boundaries meet in a plane, which splits the set into a cap of each ellipsoid.
    """

    def __init__(self, centers: Any, other_centers: Any, shapes: Any) -> None:
        self.centers, self.shapes, ovals = checked_ellipsoids(centers, shapes)
        self.size, self.dim = self.centers.shape
        self.other_centers = finite_matrix(other_centers, "other_centers", like=self.centers)
        toward = np.einsum("mji,mj->mi", ovals.axes, self.other_centers - self.centers)
        toward /= ovals.radii[:, None] * ovals.ratios
        apart = lengths_of(toward)
        rule = "an intersection must not be empty, so √((h − c)ᵀQ(h − c)) must be at most 2"
        require(apart <= 2 * (1 + ovals.blur), apart, rule)
        toward[apart == 0, 0] = 1.0  # any plane through a common centre will do
        toward /= lengths_of(toward)[:, None]
        others = replace(ovals, centers=self.other_centers)
        self.groups = [(0, ovals.cut(-toward, -apart / 2)), (0, others.cut(toward, -apart / 2))]
