"""Certify anybody's centre."""

from typing import Any

from mebmodels.certificate import Certificate
from mebmodels.driver import solve
from mebmodels.problems import as_problem


def certify(problem: Any, center: Any) -> Certificate:
    """The radius that `center` needs, and the best lower bound: its `gap` is that centre's true error."""
    problem = as_problem(problem)
    center = problem.as_center(center)
    best = solve(problem)
    return Certificate(center, problem.scaled().radius_at(center), best.lower_bound, best.support, best.dual)
