"""What is proved of an input's least radius, within a time limit."""

import math
from typing import NamedTuple

import numpy as np

from mebmodels.external.calling import Data
from mebmodels.plumbing.arrays import Vector
from mebmodels.problems import proof
from mebmodels.solving.driver import solve

_LEAST_SECONDS = 1.0  # a limit that is meant to catch a quick solver's hang must not cost the reference
_MOST_RATIONAL_VALUES = 200_000  # beyond, Python's integers take seconds


class Reference(NamedTuple):
    """lower_bound ≤ the least radius ≤ radius. If it is `exact`, they differ only by rounding."""

    center: Vector
    radius: float
    lower_bound: float
    exact: bool

    @property
    def floor(self) -> float:
        """What errors are measured from, so that none is understated by more than rounding."""
        return self.radius if self.exact else self.lower_bound


def reference_for(data: Data, seconds: float = math.inf) -> Reference:
    """Rational bounds; for a large input, the certificate's, which are rounded outward."""
    best = solve(data.problem(), time_limit=max(seconds, _LEAST_SECONDS))
    small = data.points.size <= _MOST_RATIONAL_VALUES
    bounds = proof.prove(data, best.center, best.support, best.dual) if small else best
    return Reference(best.center, bounds.radius, bounds.lower_bound, best.status == "optimal")


def radius_needed(data: Data, center: Vector) -> tuple[float, int]:
    """The radius at this centre, and a row that sets it. In a large input, ties are not broken."""
    if data.points.size <= _MOST_RATIONAL_VALUES:
        return proof.radius_at(data, center)
    offsets = data.points / 2 - center / 2  # halves, whose difference cannot overflow
    unit = np.abs(offsets).max() or 1.0
    halves = np.linalg.norm(offsets / unit, axis=1)
    if data.extra is not None:
        halves = halves + data.extra / 2 / unit if data.kind == "balls" else halves * data.extra
    row = int(halves.argmax())
    return proof.radius_at(data.take(np.array([row])), center)[0], row
