"""The saddle form that the excessive-gap scheme solves, over any linear operator A.

minimise J(c) = ‖c‖² + max over u in the simplex, or a product of simplices, of ⟨Ac + b, u⟩
maximise D(u) = ⟨b, u⟩ − ‖c(u)‖²,  where c(u) = −½Aᵀu
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from mebmodels.data.rows import Rows
from mebmodels.iterate import Iterate
from mebmodels.plumbing.arrays import Vector


class Pair(NamedTuple):
    center: Vector  # c
    weights: Vector  # u
    mu: float
    primal: float  # J(c)
    dual: float  # D(u)
    steps: int = 1  # k, since the scheme last started


class Saddle(ABC):
    offsets: Vector  # b
    blocks: Sequence[slice] = (slice(None),)  # u sums to 1 on each

    @abstractmethod
    def scores(self, center: Vector) -> Vector:
        """Ac + b."""

    @abstractmethod
    def center_of(self, u: Vector) -> Vector:
        """c(u), linear in u."""

    @abstractmethod
    def largest_squared_row(self) -> float:
        """max ‖Aᵢ‖², summed over the blocks."""

    def proposal(self, pair: Pair, iteration: int) -> Iterate:
        """What a pair says about the problem that this is the saddle form of."""
        raise NotImplementedError

    def successor(self, pair: Pair) -> "Saddle | None":
        """Another saddle form to go on with, if this one has given what it can."""
        return None

    def squared_norm(self, center: Vector) -> float:
        return float(np.einsum("i,i", center, center))

    def lipschitz(self, prox: str) -> float:
        """L = ½‖AAᵀ‖, in the norm of the prox-function: (3.23) and (3.27)."""
        if prox == "entropy":
            return self.largest_squared_row() / 2
        size = len(self.offsets)

        def half_gram_times(u: Vector) -> Vector:
            return self.offsets - self.scores(self.center_of(np.ascontiguousarray(u).ravel()))

        if size <= 20:
            return float(np.linalg.eigvalsh([half_gram_times(u) for u in np.eye(size)])[-1])
        operator = LinearOperator((size, size), half_gram_times, dtype=np.float64)
        start = np.random.default_rng(0).standard_normal(size)
        return 1.001 * float(eigsh(operator, 1, v0=start, tol=1e-3)[0][0])  # Lanczos converges from below


class BallSaddle(Saddle):
    """The enclosing ball, (3.12): A = −2X and bᵢ = ‖xᵢ‖², with the points' mean as the origin."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.origin = rows.combine(np.full(rows.size, 1 / rows.size))
        self.offsets = rows.squared_distances(self.origin)

    def scores(self, center: Vector) -> Vector:
        squared = self._rows.squared_distances(self.origin + center)
        squared -= self.squared_norm(center)
        return squared

    def center_of(self, u: Vector) -> Vector:
        return self._rows.combine(u) - u.sum() * self.origin

    def largest_squared_row(self) -> float:
        return 4 * float(self.offsets.max())

    def proposal(self, pair: Pair, iteration: int) -> Iterate:
        radius, lower = math.sqrt(pair.primal), math.sqrt(max(pair.dual, 0))
        return Iterate(self.origin + pair.center, None, pair.weights, radius, lower)
