"""Which law of cost against accuracy fits a set of runs."""

import math
from typing import NamedTuple

import numpy as np

from mebmodels.plumbing.arrays import Vector

# The cost of accuracy ε is a + b·f(ε). The constant takes up a program's start, or a first phase.
_LAWS = {
    "linear": lambda eps: -np.log(eps),
    "1/√ε": lambda eps: eps**-0.5,
    "1/ε": lambda eps: 1 / eps,
    "1/ε²": lambda eps: eps**-2.0,
}
_FEWEST_RUNS = 4


class Order(NamedTuple):
    order: str  # a law, "constant" if the cost hardly grows, or "unknown" if there are too few runs
    exponent: float  # p in cost ∝ ε⁻ᵖ, over the more accurate half of the runs


def estimate_order(eps: Vector, cost: Vector, least_growth: float = 1.2) -> Order:
    """Growth by less than the factor `least_growth` is taken for noise."""
    eps, cost = eps[cost > 0], cost[cost > 0]
    if len(np.unique(eps)) < _FEWEST_RUNS:
        return Order("unknown", math.nan)
    tail = eps <= np.median(np.unique(eps))
    exponent = float(np.polyfit(-np.log(eps[tail]), np.log(cost[tail]), 1)[0])
    if cost[eps.argmin()] < least_growth * cost.min():
        return Order("constant", exponent)

    def misfit(law: str) -> float:
        terms = np.column_stack([np.ones(len(eps)), _LAWS[law](eps)]) / cost[:, None]
        terms /= np.abs(terms).max(axis=0)
        return float(np.linalg.norm(terms @ np.linalg.lstsq(terms, np.ones(len(eps)))[0] - 1))

    return Order(min(_LAWS, key=misfit), exponent)
