"""What a problem draws its answer with. It says what to show; the pen decides how that looks."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Protocol

import numpy as np

from mebmodels.plumbing.arrays import Matrix, Vector

Shade = Literal["answer", "data", "first", "second", "ink"]  # first and second: of two sets or classes
Projection = Literal["distance", "orthogonal"]

MOST_CIRCLES = 300


class Caption(NamedTuple):
    answer: str
    note: str = ""
    labels: Sequence[str] = ("x₁", "x₂")


class Pen(Protocol):
    """Coordinates are rows (x, y)."""

    projection: Projection  # how the user wants more than two dimensions shown

    def dots(self, xy: Matrix, label: str, shade: Shade = "data") -> None: ...

    def support(self, xy: Matrix, dual: Vector) -> None: ...

    def cross(self, center: Vector) -> None: ...

    def disc(self, center: Vector, radius: float) -> None:
        """With a cross at its centre."""

    def circles(
        self, xy: Matrix, radii: Vector, shade: Shade, dashed: bool = False, label: str = ""
    ) -> None: ...

    def curves(self, curves: Sequence[Matrix], label: str) -> None:
        """The outlines of the data."""

    def line(self, xy: Matrix, shade: Shade = "answer", style: str = "-", label: str = "") -> None:
        """`style` is "-", "--", or "o-" for a dot at each corner."""

    def region(self, corners: Matrix, shade: Shade = "answer") -> None: ...

    def earth(self, home: Vector, reach: float) -> None:
        """Coastlines, if coordinates are km east and north of the place `home`, up to about `reach`."""

    def level_set(self, x: Matrix, y: Matrix, values: Matrix, level: float) -> None:
        """The region of a grid where the values are at most `level`."""


def hull_of(points: Matrix) -> Matrix:
    """The corners of the convex hull, in order."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # a point or a segment
        return points[np.lexsort(points.T)[[0, -1]]]
