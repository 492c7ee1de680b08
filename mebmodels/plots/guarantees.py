"""The gap that a method's theory guarantees after a number of iterations."""

from typing import Any

import numpy as np

from mebmodels.plumbing.arrays import Vector
from mebmodels.problems import as_problem
from mebmodels.problems.saddle import BallSaddle
from mebmodels.result import Result
from mebmodels.solving.spec import parse

# A gap of ε is reached within a + b/ε iterations.
_LINEAR = {"frank-wolfe": (9, 25), "away-step": (18, 50), "vertex-direction": (18, 50)}


def guaranteed_gap(result: Result, iterations: Vector, problem: Any = None) -> Vector | None:
    """NaN where the theory says nothing yet, and None for a method without explicit constants."""
    name = result.method.partition(":")[0]
    if name in _LINEAR and "finish=" not in result.method:
        start, rate = _LINEAR[name]
        return rate / np.where(iterations >= start + rate, iterations - start, np.nan)
    if name == "excessive-gap" and problem is not None and result.lower_bound > 0:
        return _excessive_gap(result, iterations, as_problem(problem))
    return None


def _excessive_gap(result: Result, iterations: Vector, problem: Any) -> Vector | None:
    """J − D ≤ 6L𝒟/((k + 1)(k + 2)), and J is at least the squared lower bound."""
    if problem.kind != "points":
        return None
    shape, prox = problem.scaled(), parse(result.method).options.get("prox", "l2")
    diameter = np.log(problem.size) if prox == "entropy" else (1 - 1 / problem.size) / 2
    slack = 6 * BallSaddle(shape.rows).lipschitz(prox) * diameter / ((iterations + 1.0) * (iterations + 2))
    share = slack / (result.lower_bound / shape.unit) ** 2
    return 1 / np.sqrt(1 - np.where(share <= 0.75, share, np.nan)) - 1
