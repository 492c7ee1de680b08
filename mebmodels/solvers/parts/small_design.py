"""The optimal design on a few points: compiled away steps, and Newton's method where those are slow."""

import numpy as np
from scipy.linalg import lapack

from mebmodels.kernels.jit import kernel
from mebmodels.kernels.rank_one import mix_in
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.plumbing.clock import checkpoint
from mebmodels.solvers.parts.design import Design

MOST_NEWTON_POINTS = 2500  # its matrix has their square, and is factored within half a second
_SLICE = 2e8  # operations in one compiled call


def optimise(design: Design, tolerance: float) -> None:
    """Bring every κ + 1 to at most (d + 1)(1 + tolerance), or as near as a bounded effort does."""
    steps = 3000 + 20 * len(design.rows)  # they cost about as much as Newton's method would
    while steps > 0:
        checkpoint()
        count = min(steps, 1 + int(_SLICE // design.lifted.size), 5000)
        done = _away_steps(
            design.lifted, design.inverse, design.forms, design.weights, design.scratch, tolerance, count
        )
        design.refresh()
        if done:
            return
        steps -= count
    if len(design.rows) <= MOST_NEWTON_POINTS:
        _interior_point(design, tolerance)


@kernel
def _away_steps(
    lifted: Matrix,
    inverse: Matrix,
    forms: Vector,
    weights: Vector,
    scratch: Vector,
    tolerance: float,
    count: int,
) -> bool:
    """The loop of todd-yildirim. Whether it came within the tolerance in so many steps."""
    m = len(lifted)
    for _ in range(count):
        furthest, nearest, most, least = 0, 0, 0.0, np.inf
        for i in range(len(forms)):
            if forms[i] > most:
                furthest, most = i, forms[i]
            if forms[i] < least and weights[i] > 0:
                nearest, least = i, forms[i]
        if most - m <= tolerance * m and m - least <= tolerance * m:
            return True
        j = furthest if most - m > m - least else nearest
        step, whole = (forms[j] - m) / (m * max(forms[j] - 1, 1e-300)), -weights[j] / (1 - weights[j])
        step = max(step, whole)
        mix_in(lifted, inverse, forms, j, step, scratch)
        for i in range(len(weights)):
            weights[i] *= 1 - step
        weights[j] = 0.0 if step == whole else max(weights[j] + step, 0.0)
    return False


def _interior_point(design: Design, tolerance: float) -> None:
    """Mehrotra's predictor and corrector on  qᵢᵀM⁻¹qᵢ + sᵢ = d + 1,  uᵢsᵢ = 0,  u, s ≥ 0.

    These force Σ uᵢ = 1. The derivative of qᵢᵀM⁻¹qᵢ by uⱼ is −(qᵢᵀM⁻¹qⱼ)². The design keeps its best weights.
    """
    m, count = design.lifted.shape
    best = design.forms.max(), design.weights
    u, s = 0.9 * design.weights + 0.1 / count, np.full(count, 0.1 * m)
    for _ in range(50):
        checkpoint()
        design.weights = u.copy()
        design.refresh()
        traces, within = u <= s, design.forms.max() <= m * (1 + tolerance)  # of the barrier, on inner points
        if finished := within and u[traces].sum() <= tolerance / m:
            design.weights[traces] = 0
        if finished or design.forms.max() < best[0]:
            best = design.forms.max(), design.weights
        if finished:
            break
        images = design.root @ design.lifted
        system = np.square(images.T @ images / u.sum())
        system.flat[:: count + 1] += s / u + 1e-14 * system.diagonal()  # ties leave it singular
        triangle, singular = lapack.dpotrf(system.T, overwrite_a=True, clean=False)
        if singular:
            break
        excess, target = design.forms / u.sum() - m, np.zeros(count)
        for is_predictor in (True, False):
            du = lapack.dpotrs(triangle, excess + target / u)[0]
            ds = (target - s * du) / u - s
            step = 1 / max(1.0, -1.005 * float(min((du / u).min(), (ds / s).min())))
            if is_predictor:
                target = ((u + step * du) @ (s + step * ds) / (u @ s)) ** 3 * (u @ s) / count - step * du * ds
        u, s = u + step * du, s + step * ds
    design.weights = best[1]
    design.refresh()
