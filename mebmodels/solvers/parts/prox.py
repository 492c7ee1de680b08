"""Prox-functions on the unit simplex. Saha, Vishwanathan and Zhang, §3.1, §3.2 and Appendix B.

Each has the modulus σ = 1. `state` is a point of the simplex in the form that the prox-function updates.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mebmodels.plumbing.arrays import Vector


def project_onto_simplex(values: Vector) -> Vector:
    """The nearest point of the unit simplex, in linear time.

    It is max(v − λ, 0) for the λ at which that sums to 1. The median of the remaining kinks halves them in
    each round, and the kinks known to lie above λ are kept only as a count and a sum.
    """
    values = values - values.max()  # the result is the same, and its sum no longer cancels
    kinks, count, total = values[values > -1], 0, 0.0
    while len(kinks):
        middle = len(kinks) // 2
        kinks.partition(middle)
        above, above_total = count + len(kinks) - middle, total + float(kinks[middle:].sum())
        if above_total - above * kinks[middle] < 1:
            kinks, count, total = kinks[:middle], above, above_total
        else:
            kinks = kinks[middle + 1 :]
    values -= (total - 1) / count
    return np.maximum(values, 0, out=values)


class Euclidean:
    """d(u) = ½‖u − u₀‖², for the ℓ2 norm."""

    @staticmethod
    def diameter(size: int) -> float:
        return (1 - 1 / size) / 2

    @staticmethod
    def value(u: Vector) -> float:
        return float(np.sum((u - 1 / len(u)) ** 2)) / 2

    @staticmethod
    def step(state: Vector | float, ascent: Vector) -> tuple[Vector, Vector]:
        """V(u, −ascent) of (3.18), and its state. The state of the uniform u₀ is 0."""
        u = project_onto_simplex(state + ascent)
        return u, u


class Entropy:
    """d(u) = Σ uᵢ ln uᵢ + ln n, for the ℓ1 norm: twice (3.25), which is only σ/2-strongly convex.

    The state is ln u, so that a weight that underflows can still come back.
    """

    @staticmethod
    def diameter(size: int) -> float:
        return math.log(size)

    @staticmethod
    def value(u: Vector) -> float:
        return float(np.sum(u[u > 0] * np.log(u[u > 0]))) + math.log(len(u))

    @staticmethod
    def step(state: Vector | float, ascent: Vector) -> tuple[Vector, Vector]:
        logarithms = state + ascent
        logarithms -= logarithms.max()
        u = np.zeros(len(logarithms))
        visible = np.flatnonzero(logarithms > -60)  # the rest would not change any sum
        shares = np.exp(logarithms[visible])
        u[visible] = shares / shares.sum()
        return u, logarithms


Step = Callable[[Vector | float, Vector], tuple[Vector, Vector]]


def blockwise(step: Step, blocks: Sequence[slice]) -> Step:
    """The step on a product of simplices, whose prox-function is the sum of theirs."""

    def on_each(state: Vector | float, ascent: Vector) -> tuple[Vector, Vector]:
        states = np.broadcast_to(state, ascent.shape)
        weights, new_states = zip(*(step(states[block], ascent[block]) for block in blocks), strict=True)
        return np.concatenate(weights), np.concatenate(new_states)

    return step if len(blocks) == 1 else on_each


Prox = type[Euclidean] | type[Entropy]
PROXES: dict[str, Prox] = {"l2": Euclidean, "entropy": Entropy}
