import math
from collections.abc import Iterator
from itertools import count
from typing import Literal

import numpy as np

from mebmodels.errors import InputError
from mebmodels.iterate import Iterate
from mebmodels.problems.clouds.cloud import Cloud
from mebmodels.problems.saddle import BallSaddle, Pair, Saddle
from mebmodels.solvers.measure import two_row_measure
from mebmodels.solvers.parts.prox import PROXES, blockwise


def excessive_gap(
    shape: Cloud,
    *,
    prox: Literal["l2", "entropy"] = "l2",
    stop: Literal["certified", "additive", "scale-invariant"] = "certified",
    tolerance: float = 1e-3,
) -> Iterator[Iterate]:
    """Nesterov's excessive-gap technique on the squared radius: its gap falls like 1/k².

    The paper's stops bound J − D by `tolerance`: in the data's squared units (`additive`), or times P², where
    2P is the distance between two far points (`scale-invariant`). By default it runs until the gap is eps.
    Polytopes, hulls and kernels bring their own saddle forms.
    Saha, Vishwanathan and Zhang, Algorithm 1, §3.3, §4, §5 and Appendix D.
    """
    saddle: Saddle = shape.saddle() if hasattr(shape, "saddle") else BallSaddle(shape.rows)
    if stop != "certified" and not isinstance(saddle, BallSaddle):
        raise InputError(f"stop={stop} is a rule for balls; this problem stops when its gap is eps")
    enough = -math.inf
    if stop == "additive":
        enough = tolerance / shape.unit / shape.unit
    elif stop == "scale-invariant":
        enough = tolerance * two_row_measure(shape).variance
    residual = 0.0 if stop == "certified" else math.inf
    pairs = scheme(saddle, prox)
    for k in count(1):
        pair = next(pairs)
        yield saddle.proposal(pair, k)._replace(residual=residual, iteration=k)
        if pair.primal - pair.dual <= enough:
            return
        if successor := saddle.successor(pair):
            saddle, pairs = successor, scheme(successor, prox)


def scheme(saddle: Saddle, prox: str) -> Iterator[Pair]:
    """Pairs with J_μ(c) ≤ D(u), so that J(c) − D(u) ≤ μ𝒟 = 6L𝒟/((k + 1)(k + 2)): Theorems 3.1 and 3.2.

    Ac + b and c(u) are affine, so they follow c and u through each average: three products an iteration.
    """
    step = blockwise(PROXES[prox].step, saddle.blocks)
    sizes = [len(saddle.offsets[block]) for block in saddle.blocks]
    mu = saddle.lipschitz(prox)
    center = saddle.center_of(np.concatenate([np.full(size, 1 / size) for size in sizes]))
    scores = saddle.scores(center)
    u, _ = step(0.0, scores / mu)
    center_of_u = saddle.center_of(u)
    for k in count(1):
        primal = saddle.squared_norm(center) + sum(float(scores[block].max()) for block in saddle.blocks)
        dual = float(np.einsum("i,i", saddle.offsets, u)) - saddle.squared_norm(center_of_u)
        yield Pair(center, u, mu, primal, dual)
        tau = 2 / (k + 3)
        smoothed, state = step(0.0, scores / mu)  # u_μ(c)
        center_of_beta = (1 - tau) * center_of_u + tau * saddle.center_of(smoothed)
        gradient = saddle.scores(center_of_beta)  # ∇D(β)
        xi, _ = step(state, tau / ((1 - tau) * mu) * gradient)
        center = (1 - tau) * center + tau * center_of_beta
        scores = (1 - tau) * scores + tau * gradient
        u = (1 - tau) * u + tau * xi
        center_of_u = (1 - tau) * center_of_u + tau * saddle.center_of(xi)
        mu *= 1 - tau
