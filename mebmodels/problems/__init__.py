"""What is enclosed. Each kind owns its checks, objective, furthest-point oracle and lower bound."""

from typing import Any

from mebmodels.problems.base import Problem
from mebmodels.problems.points import Points


def as_problem(data: Any) -> Problem:
    """A bare array means points. Its first pass will check that it is finite, which saves a pass here."""
    return data if isinstance(data, Problem) else Points(data, check_finite=False)
