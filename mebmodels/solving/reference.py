"""The exact method's lower bound, for a method that brings none of its own."""

from contextlib import suppress

import numpy as np

from mebmodels.iterate import Goal, Iterate
from mebmodels.plumbing.clock import OutOfTime, time_left, until, untimed, wall
from mebmodels.problems.base import Problem, Scaled
from mebmodels.solving.spec import parse

_GRACE_SECONDS = 0.3


def exact_iterate(problem: Problem, shape: Scaled) -> Iterate:
    """Off the clock, but within the time limit. `shape` may hold only some of the problem's rows."""
    spec, best = parse(problem.default_method()), None
    goal = Goal(spec.eps_for(problem.kind), deadline=wall() + max(time_left(), 0) + _GRACE_SECONDS)
    with untimed():
        with until(goal.deadline), suppress(OutOfTime, ArithmeticError, np.linalg.LinAlgError):
            for best in spec.run(problem, shape, goal):
                if best.gap <= goal.eps or time_left() <= 0:
                    break
        with until(np.inf):
            return (best or shape.start())._replace(info={"dual_from": spec.label})


def with_bound_of(exact: Iterate, iterate: Iterate) -> Iterate:
    info = {**iterate.info, **exact.info}
    return iterate._replace(support=exact.support, dual=exact.dual, lower_bound=exact.lower_bound, info=info)
