"""Certify anybody's centre."""

from typing import Any

from mebmodels.certificate import Certificate
from mebmodels.problems import as_problem
from mebmodels.problems.clouds.bare import Data
from mebmodels.problems.proof import prove
from mebmodels.solving.driver import solve


def certify(problem: Any, center: Any, exact: bool = False) -> Certificate:
    """The radius that `center` needs, and the best lower bound: its `gap` is that centre's true error.

    With `exact=True`, both bounds are proved in rational arithmetic. That takes points, balls and weighted
    points in a dense array.
    """
    problem = as_problem(problem)
    center = problem.as_center(center.center if isinstance(center, Certificate) else center)
    data = Data.of(problem, "exact=True") if exact else None
    best = solve(problem)
    if data:
        return prove(data, center, best.support, best.dual)
    return problem.scaled().certify_center(center, best)
