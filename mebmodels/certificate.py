"""The certificate: two bounds on the least radius, recomputed from the user's own data."""

from collections.abc import Iterable
from dataclasses import dataclass

from mebmodels.iterate import relative_gap
from mebmodels.plumbing.arrays import Indices, Vector


@dataclass(frozen=True, eq=False)
class Certificate:
    """lower_bound ≤ the least radius ≤ radius.

    `radius` is the objective at `center`, rounded up. `lower_bound` follows from the weights `dual` on the
    rows `support`, rounded down.
    """

    center: Vector
    radius: float
    lower_bound: float
    support: Indices
    dual: Vector

    @property
    def gap(self) -> float:
        """radius / lower_bound − 1: the most by which `radius` can exceed the least one, relatively."""
        return relative_gap(self.radius, self.lower_bound)

    def error_against(self, exact_radius: float) -> float:
        """By how much `radius` exceeds the exact one, relatively."""
        return max(relative_gap(self.radius, exact_radius), 0.0)

    def error_at_most(self, others: Iterable["Certificate"]) -> float:
        """What the bounds prove of that error, when the exact radius is not known."""
        return self.error_against(max(other.lower_bound for other in (self, *others)))

    def __repr__(self) -> str:
        return (
            f"Certificate(radius={self.radius:.12g}, lower_bound={self.lower_bound:.12g}, gap={self.gap:.2g})"
        )
