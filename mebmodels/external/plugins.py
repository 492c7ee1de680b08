"""A user's function as a method, for `solve`, `compare` and experiments."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mebmodels import registry
from mebmodels.errors import InputError
from mebmodels.external.calling import Answer, Data, Fault, answer_of, bind, require_kind
from mebmodels.external.hosting import Guest
from mebmodels.external.loading import load_function
from mebmodels.iterate import Goal, Iterate
from mebmodels.plumbing.clock import OutOfTime, time_left, until, untimed
from mebmodels.plumbing.options import convert
from mebmodels.plumbing.worker import borrowed_worker
from mebmodels.problems.base import Problem, Scaled
from mebmodels.solving.driver import solve

__all__ = ["load_function", "register"]


def register(
    function: Callable[..., Any] | str,
    name: str | None = None,
    problems: str | Iterable[str] = ("points",),
    eps: float = 1e-3,
) -> str:
    """Make `function(X, eps)` a method of this process, and return its name, by default the function's.

    For balls it is called as `function(centers, radii, eps)`, and for weighted points as
    `function(X, weights, eps)`, on a copy of the data. It returns a centre, a (centre, radius) pair or a
    `Result`. `eps` is its default accuracy. Registering a name again replaces the earlier function.
    """
    function = load_function(function) if isinstance(function, str) else function
    if not callable(function):
        raise InputError(f"register needs a function, not {function!r}")
    if name is None:
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"a method's name is made of letters, digits and _ . + -, unlike {name!r}")
    name = name.lower()
    if name in registry.METHODS and not isinstance(registry.METHODS[name].function, Plugin):
        raise InputError(f"{name} is a built-in method; register the function under another name")
    kinds = tuple(map(require_kind, [problems] if isinstance(problems, str) else problems))
    if not kinds:
        raise InputError("problems is empty; name at least one of points, balls and weighted")
    for kind in kinds:
        bind(function, Data(kind, np.zeros((1, 1)), None if kind == "points" else np.ones(1)), 1.0)
    registry.METHODS[name] = registry.Method(
        name, "algorithm", kinds, "none stated", "registered", convert(eps, float, "eps"), Plugin(function)
    )
    return name


class Plugin:
    """An algorithm whose one iterate is the answer of the user's function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, shape: Scaled, goal: Goal, problem: Problem) -> Iterator[Iterate]:
        answer = self._answer(Data.of(problem, "a registered function"), goal)
        seconds = max(time_left(), 0) + 0.5
        with untimed(), until(math.inf):
            iterate = _with_bounds(answer, shape, problem, goal.eps, seconds)
        yield iterate

    def _answer(self, data: Data, goal: Goal) -> Answer:
        if goal.deadline == math.inf:
            with untimed():
                call = bind(self.function, data.copy(), goal.eps)
            return answer_of(call, data.points.shape[1])
        with borrowed_worker() as worker:  # only a process can be ended at a deadline
            guest = Guest(self.function, worker)
            with untimed():
                guest.hand_over(data, goal.eps)
            try:
                return guest.run(max(time_left(), 0), may_change_input=True)[0]
            except Fault as fault:
                if fault.diagnosis == "hangs":
                    raise OutOfTime from None
                raise


def _with_bounds(answer: Answer, shape: Scaled, problem: Problem, eps: float, seconds: float) -> Iterate:
    """The solver's own dual weights if they prove eps, and otherwise those of the exact method."""
    center = shape.frame.to_scaled(answer.center)
    radius = shape.radius_at(answer.center) / shape.unit
    info: dict[str, Any] = {} if answer.radius is None else {"reported_radius": answer.radius}
    if _has_weights(answer, shape.size):
        support, dual = np.asarray(answer.support, np.int64), np.asarray(answer.dual, np.float64)
        own = Iterate(center, support, dual, radius, 0.0, info=info, iteration=answer.iterations)
        own = own._replace(lower_bound=shape.certify(own).lower_bound / shape.unit)
        if own.gap <= eps:
            return own
    best = solve(problem, time_limit=seconds)
    info["dual_from"] = best.method
    lower = best.lower_bound / shape.unit
    return Iterate(center, best.support, best.dual, radius, lower, info=info, iteration=answer.iterations)


def _has_weights(answer: Answer, size: int) -> bool:
    support, dual = np.asarray(answer.support), np.asarray(answer.dual)
    if support.dtype.kind not in "iu" or dual.dtype.kind not in "fiu" or support.shape != (dual.size,):
        return False
    in_range = ((support >= 0) & (support < size)).all()
    return bool(in_range and dual.ndim == 1 and (dual >= 0).all() and 0 < dual.sum() < math.inf)
