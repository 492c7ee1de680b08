"""The gap that a method's theory guarantees after a number of iterations."""

import inspect

import numpy as np

from mebmodels import registry
from mebmodels.plumbing.arrays import Vector
from mebmodels.problems import ProblemLike, as_problem
from mebmodels.result import Result
from mebmodels.solving.spec import parse


def guaranteed_gap(result: Result, iterations: Vector, problem: ProblemLike | None = None) -> Vector | None:
    """NaN where the theory says nothing yet, and None for a method without explicit constants."""
    method = registry.of_label(result.method)
    if method is None or method.bound is None or (spec := parse(result.method)).finish:
        return None
    if not isinstance(method.bound, str):
        start, rate = method.bound
        return rate / np.where(iterations >= start + rate, iterations - start, np.nan)
    if problem is None or not result.lower_bound > 0:
        return None
    shape, formula = as_problem(problem).scaled(), getattr(inspect.getmodule(method.load()), method.bound)
    return formula(shape, result.lower_bound / shape.unit, iterations, spec.options)
