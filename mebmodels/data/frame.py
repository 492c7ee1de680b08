"""The change of coordinates that every method works in."""

import math
from typing import NamedTuple

import numpy as np

from mebmodels.errors import InputError
from mebmodels.plumbing.arrays import Matrix, Vector


class Frame(NamedTuple):
    """scaled = (user − origin) · scale. The scale is a power of two, so multiplying by it is exact."""

    origin: Vector
    scale: float

    def to_scaled(self, points: Matrix, out: Matrix | None = None) -> Matrix:
        scaled = np.subtract(points, self.origin, out=out)
        scaled *= self.scale
        return scaled

    def center_to_scaled(self, user_center: Vector) -> Vector:
        """For anybody's centre, which may be so far away that its squares overflow."""
        with np.errstate(over="ignore"):
            center = self.to_scaled(user_center)
        if not np.abs(center).max() < 1e60:
            raise InputError("the center is more than 1e60 times further from the data than they are wide")
        return center

    def to_user(self, center: Vector) -> Vector:
        return self.origin + center / self.scale

    @classmethod
    def around(cls, sample: Matrix, mass: Vector | None = None) -> "Frame":
        """Centred near the mean of a sample of the rows, which then lie in the unit ball."""
        first = sample[0 if mass is None else mass.argmax()].astype(np.float64)
        mass = np.full(len(sample), 1 / len(sample)) if mass is None else mass / mass.sum()
        with np.errstate(all="ignore"):  # bad values are reported after the first pass, with their row
            offsets = sample - first
            scale = scale_for(max(offsets.max(), -offsets.min()))
            offsets *= scale
            mean = np.einsum("i,ij->j", mass, offsets)
            offsets -= mean
            squares = np.einsum("ij,ij->i", offsets, offsets)
            # An origin with few digits makes most subtractions exact, so ties in the data stay ties.
            grid = 1024 * scale_for(math.sqrt((mass * squares).sum() / len(first)))
            origin = first + mean / scale
            rounded = np.round(origin * scale * grid) / grid / scale
        if squares.max() > 0:
            origin = np.where(np.abs(rounded - origin) <= 1 / grid / scale, rounded, origin)
        return cls(origin, clipped(scale * scale_for(math.sqrt(squares.max()))))


def scale_for(length: float) -> float:
    """The power of two that brings a length into [½, 1). It is 1 for a length of 0."""
    return math.ldexp(1.0, min(-math.frexp(length)[1], 1000))


def clipped(scale: float) -> float:
    """The scale, kept finite for data that are nearly all subnormal."""
    return min(scale, 2.0**1000)
