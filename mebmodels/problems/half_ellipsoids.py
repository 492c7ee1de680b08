"""Ellipsoids cut by half-spaces. Yıldırım (2008), §5.3."""

from typing import Any

import numpy as np

from mebmodels.data.checks import as_vector, require
from mebmodels.plumbing.arrays import ROUNDOFF
from mebmodels.problems.ellipsoids import checked_ellipsoids, finite_matrix
from mebmodels.problems.solids.pieces import lengths_of
from mebmodels.problems.solids.shapes import Shapes


class HalfEllipsoids(Shapes):
    """The sets (x − c)ᵀQ(x − c) ≤ 1, fᵀx ≤ ω, with a row f of `normals` and an ω of `offsets` for each."""

    def __init__(self, centers: Any, shapes: Any, normals: Any, offsets: Any) -> None:
        self.centers, self.shapes, ovals = checked_ellipsoids(centers, shapes)
        self.size, self.dim = self.centers.shape
        self.normals = finite_matrix(normals, "normals", like=self.centers)
        self.offsets = as_vector(offsets, "offsets", self.size, "centers")
        largest = np.abs(self.normals).max(axis=1)
        require(largest > 0, largest, "normals must not be zero")
        directions = ovals.ratios * np.einsum("mji,mj->mi", ovals.axes, self.normals / largest[:, None])
        reach = lengths_of(directions) * largest * ovals.radii  # the most that fᵀ(x − c) can be
        terms = self.normals * self.centers
        heights = (self.offsets - terms.sum(axis=1)) / reach
        error = self.dim * ROUNDOFF * np.abs(terms).sum(axis=1) / reach
        rule = "a cut must not be empty, so (ω − fᵀc)/√(fᵀQ⁻¹f) must be at least −1"
        require(heights >= -1 - error - ovals.blur, heights, rule)
        self.groups = [(0, ovals.cut(directions / lengths_of(directions)[:, None], heights, error))]
