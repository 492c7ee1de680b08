"""A problem as the user states it, and as a method sees it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mebmodels import registry
from mebmodels.certificate import Certificate
from mebmodels.data.checks import as_vector
from mebmodels.data.frame import Frame
from mebmodels.data.storage import Storage
from mebmodels.errors import InputError
from mebmodels.iterate import Iterate
from mebmodels.plumbing.arrays import Indices, Vector, totals
from mebmodels.problems.drawing import Caption, Pen
from mebmodels.result import Result, Show

KINDS: dict[str, type["Problem"]] = {}  # the classes that have been defined so far


class Statement(NamedTuple):
    """A problem as `explain` states it."""

    words: str
    text: str  # a formula for the terminal
    latex: str = ""


class Problem(ABC):
    """The user's data, checked, and all that depends on what is asked about them.

    The data are neither copied nor changed. Their owner may change them between two solves, so `scaled`
    checks them again, and a problem keeps nothing that it has computed from them, except as `derived`.

    Attributes
    ----------
    kind : str
        Its name in the table of methods.
    size, dim : int
        The numbers of rows and of dimensions.
    labels : sequence of str or None
        A name for each row, by which a result names its support.
    columns : sequence of str or None
        The names of the coordinates, if a table gave them.
    groups : array or None
        A key for each row, if `read` was asked for groups.

    Examples
    --------
    >>> problem = meb.Balls([[0, 0], [4, 0]], radii=[1, 3])
    >>> isinstance(problem, meb.Problem), problem.kind, problem.size, problem.dim
    (True, 'balls', 2, 2)
    """

    kind: ClassVar[str]
    statement: ClassVar[Statement | None] = None
    result_type: ClassVar[type[Result]] = Result
    size: int
    dim: int
    labels: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    groups: ArrayLike | None = None
    storage: Storage = "dense"

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls

    @abstractmethod
    def scaled(self) -> "Scaled":
        """The view that one solve works on."""

    def default_method(self) -> str:
        """The first in the table that takes it, unless the data call for another."""
        if not (methods := registry.taking(self.kind)):
            raise InputError(f"no method takes {self.kind} problems; name some with registry.admit")
        return methods[0].name

    def as_center(self, values: ArrayLike) -> Vector:
        """Somebody's centre, checked and copied."""
        return as_vector(values, "the center", self.dim, "dimensions").copy()

    def result_fields(self, certificate: Certificate) -> dict[str, Any]:
        """What `result_type` holds beyond the certificate and the fields of every result."""
        return {}

    def summary(self, result: Result, show: Show) -> dict[str, str]:
        """The lines that the command line prints."""
        return result.summary(show)

    def to_dict(self) -> dict[str, Any]:
        """What the command line's JSON says of the problem."""
        return {"points": self.size, "dim": self.dim}

    def could_have(self, result: Certificate) -> bool:
        """Whether this answer fits the problem's class and size."""
        fits_class = isinstance(result, self.result_type) or not isinstance(result, Result)
        return fits_class and result.support.max() < self.size and len(result.center) == self.dim

    def check_drawable(self) -> None:
        """Refuse to draw, before time is spent on solving."""
        if type(self).draw is Problem.draw:
            raise InputError(f"there is no picture of {self.kind} problems")
        if self.dim != 2:
            raise InputError(f"{self.kind} problems are drawn only in 2 dimensions; this has {self.dim}")

    def draw(self, pen: Pen, result: Any) -> Caption:
        """Draw the data and their answer, which is a `result_type` or a certificate."""
        raise NotImplementedError

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"{type(self).__name__}(points={self.size}, dim={self.dim})"


class Scaled(ABC):
    """A problem in centred coordinates in which the objective at the origin is about 1.

    This is what the driver needs. What methods need, it inherits from `protocols`.
    """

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

    def certify_center(self, user_center: Vector, best: Certificate) -> Certificate:
        """Somebody's centre, against the lower bound of `best`."""
        return Certificate(
            user_center, self.radius_at(user_center), best.lower_bound, best.support, best.dual
        )

    def user_center(self, iterate: Iterate) -> Vector:
        return self.frame.to_user(iterate.center)

    def model_center(self, center: Any, dual: Any) -> Any:
        """`user_center` for a model's CVXPY expressions."""
        return self.frame.origin + center / self.frame.scale

    def radius_before_rounding(self, iterate: Iterate, certificate: Certificate) -> float:
        """The certified radius, less what rounding the centre to doubles in the user's units has added."""
        rounded = self.frame.to_scaled(certificate.center)
        if np.array_equal(rounded, iterate.center):
            return certificate.objective
        return certificate.objective - (self.objective(rounded) - self.objective(iterate.center)) * self.unit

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
        weights = totals(position, weights)
    return rows, weights / weights.sum()
