import math
from collections.abc import Iterator
from statistics import fmean
from typing import Literal

import numpy as np

from mebmodels.iterate import Breakdown, Iterate
from mebmodels.kernels import cones
from mebmodels.kernels.threads import spread
from mebmodels.plumbing.arrays import Indices, Matrix, Vector
from mebmodels.problems.clouds.cloud import Cloud
from mebmodels.solvers.parts.newton_system import ConjugateGradients, Direct


def interior_point(shape: Cloud, *, linear: Literal["pcg", "direct"] = "pcg") -> Iterator[Iterate]:
    """Follow the central path of the cone program, by Nesterov–Todd predictor–corrector steps.

        minimise r  subject to  sᵢ = (r; y) − (rᵢ; aᵢ) ∈ K          (D)
        maximise Σ ⟨(rᵢ; aᵢ), xᵢ⟩  subject to  Σ xᵢ = e, xᵢ ∈ K     (P)

    Every sᵢ moves by the same Δz = (Δr; Δy), so a step needs one system of dim + 1 equations. Both problems
    have an obvious strictly feasible point, which is the start. Zhou, Toh and Sun (2003), §4.
    """
    size, e = shape.size, np.eye(1, shape.dim + 1)[0]
    z = 2 * shape.objective(np.zeros(shape.dim)) * e
    s = z - cone_rows(shape)
    x = np.tile(e / size, (size, 1))
    g, eta, dx = np.empty_like(x), np.empty(size), np.empty_like(x)
    ranks: list[int] = []
    cg_steps: list[int] = []
    while True:
        info = {"preconditioner_rank": fmean(ranks or [0]), "cg_iterations": fmean(cg_steps or [0])}
        yield proposal(shape, z, x[:, 0])._replace(info=info if linear == "pcg" else {})
        spread(cones.scaling, size, x.size, x, s, g, eta)
        mu = float(np.vdot(x, s)) / size
        if not (np.isfinite(eta).all() and eta.min() > 0 and mu * size > 1e-16):
            raise Breakdown("the iterate has reached the boundary of the cones in double precision")
        system = Direct(g, eta) if linear == "direct" else ConjugateGradients(g, eta)

        dz = system.solve(-e)  # the predictor aims at μ = 0
        dx.fill(0.0)
        spread(cones.subtract_scaled, size, x.size, x, g, eta, dz, dx)
        primal, dual = step_length(x, dx, 1.0), step_length(s, dz[None], 1.0)
        reached = mu + (primal * np.vdot(dx, s) + dual * e @ dz) / size  # Σx = e and ΣΔx = 0
        target = mu * min(max(reached / mu, 0), 1) ** max(1, 3 * min(primal, dual) ** 2)

        spread(cones.corrector, size, x.size, s, g, eta, dz, target, dx)
        dz = system.solve(np.ones(size) @ dx - e)
        spread(cones.subtract_scaled, size, x.size, x, g, eta, dz, dx)
        fraction = 0.9 + 0.09 * min(primal, dual)  # of the way to the boundary
        primal, dual = step_length(x, dx, fraction), step_length(s, dz[None], fraction)

        dx *= primal
        x += dx
        s += dual * dz
        z = z + dual * dz
        cg_steps.append(system.cg_iterations)
        ranks += [] if system.rank is None else [system.rank]


def cone_rows(shape: Cloud) -> Matrix:
    """(rᵢ; aᵢ) in each row."""
    arrays = shape.arrays()
    return np.column_stack([arrays["radii"], arrays["points"]]).copy(order="C")


def step_length(v: Matrix, directions: Matrix, fraction: float) -> float:
    """A full step, or this fraction of the way to the nearest boundary."""
    limits = np.empty(len(v))
    spread(cones.step_limits, len(v), v.size, v, directions, limits)
    if not math.isfinite(limit := float(limits.max())):
        raise Breakdown("the Newton system has no usable solution in double precision")
    return fraction / max(limit, fraction)


def proposal(shape: Cloud, z: Vector, multipliers: Vector) -> Iterate:
    """Every row keeps a trace of weight. Those inside the ball are dropped once the bound gains by it."""
    center = z[1:]
    squared = shape.rows.squared_distances(center)
    reach = np.sqrt(squared) + (0 if shape.radii is None else shape.radii)

    def on(rows: Indices) -> Iterate:
        dual = shape.dual_from_multipliers(rows, multipliers[rows], z[0])
        dual = dual / dual.sum()
        mean = shape.rows.combine(np.bincount(rows, dual, shape.size).astype(np.float64, copy=False))
        variance = float(dual @ squared[rows] - np.sum((mean - center) ** 2))
        return Iterate(
            center, rows, dual, float(reach.max()), shape.bound_from_variance(variance, rows, dual)
        )

    everything, active = on(np.arange(shape.size)), np.flatnonzero(multipliers * z[0] > z[0] - reach)
    return max(on(active), everything, key=lambda iterate: iterate.lower_bound) if len(active) else everything
