"""A problem as the user states it, and as a method sees it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from mebmodels.certificate import Certificate
from mebmodels.data.checks import as_vector
from mebmodels.data.frame import Frame
from mebmodels.iterate import Iterate
from mebmodels.plumbing.arrays import Indices, Vector


class Problem(ABC):
    """The user's data, checked. They are neither copied nor changed.

    Their owner may change them between two solves. So `scaled` checks them again, and a problem keeps nothing
    that it has computed from them, except as a `derived` property.
    """

    kind: ClassVar[str]  # its name in the table of methods
    size: int
    dim: int
    labels: Sequence[str] | None = None  # a name for each row, by which a result names its support
    columns: Sequence[str] | None = None  # the names of the coordinates, if a table gave them

    @abstractmethod
    def scaled(self) -> "Scaled":
        """The view that one solve works on."""

    def as_center(self, values: Any) -> Vector:
        """Somebody's centre, checked and copied."""
        return as_vector(values, "the center", self.dim, "dimensions").copy()

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"{type(self).__name__}(points={self.size}, dim={self.dim})"


class Scaled(ABC):
    """A problem in centred coordinates in which the objective at the origin is about 1."""

    size: int
    dim: int
    frame: Frame
    unit: float  # the user's radius for a scaled radius of 1

    @abstractmethod
    def objective(self, center: Vector) -> float:
        """The radius needed at this centre."""

    @abstractmethod
    def radius_at(self, user_center: Vector) -> float:
        """The objective in the user's units, from the user's data, rounded up."""

    @abstractmethod
    def certify(self, iterate: Iterate) -> Certificate:
        """Both bounds, in the user's units, from the user's data."""

    @abstractmethod
    def arrays(self) -> dict[str, Any]:
        """The scaled data, under the names that the arguments of models have."""

    def user_center(self, iterate: Iterate) -> Vector:
        return self.frame.to_user(iterate.center)

    def model_center(self, center: Any, dual: Any) -> Any:
        """`user_center` for a model's CVXPY expressions."""
        return self.frame.origin + center / self.frame.scale

    def radius_before_rounding(self, iterate: Iterate, certificate: Certificate) -> float:
        """The certified radius, less what rounding the centre to doubles in the user's units has added."""
        rounded = self.frame.to_scaled(certificate.center)
        if np.array_equal(rounded, iterate.center):
            return certificate.radius
        return certificate.radius - (self.objective(rounded) - self.objective(iterate.center)) * self.unit

    def seconds_to_certify(self, iterate: Iterate) -> float:
        """An estimate, where that can cost much more than a pass. The driver keeps this time free."""
        return 0.0

    def info(self) -> dict[str, Any]:
        """What the problem adds to a result's `info`."""
        return {}

    def start(self) -> Iterate:
        """What is known before any method has run."""
        origin = np.zeros(self.dim)
        return Iterate(origin, np.zeros(1, np.int64), np.ones(1), self.objective(origin), 0.0, iteration=0)

    def is_one_point(self) -> bool:
        """Whether the radius is 0, so that `start` is the answer and no method has anything to divide by."""
        return False

    def assess(self, center: Vector, multipliers: Vector, eps: float) -> Iterate:
        """The iterate for a general solver's centre and its Lagrange multipliers, one for each row."""
        raise NotImplementedError


def without_traces(iterate_with: Callable[[Vector], Iterate], weights: Vector, eps: float) -> Iterate:
    """General solvers leave a trace of weight on every row. It is dropped if the gap stays within eps."""
    for share in (1e-4, 1e-7):
        trimmed = iterate_with(np.where(weights > share * weights.max(), weights, 0))
        if trimmed.gap <= eps / 2:
            return trimmed
    return iterate_with(weights)


def core_set(support: Indices | None, dual: Vector) -> tuple[Indices, Vector]:
    """Distinct rows in order, with positive weights that sum to 1. Rows may come repeated."""
    positive = np.flatnonzero(dual > 0)
    rows, weights = positive if support is None else support[positive], dual[positive]
    if not (rows[1:] > rows[:-1]).all():
        rows, position = np.unique(rows, return_inverse=True)
        weights = np.bincount(position, weights).astype(np.float64, copy=False)
    return rows, weights / weights.sum()
