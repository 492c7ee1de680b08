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
from mebmodels.solvers.parts.starts import Feasible, Infeasible


def interior_point(
    shape: Cloud,
    *,
    linear: Literal["pcg", "direct"] = "pcg",
    start: Literal["feasible", "sdpt3"] = "feasible",
    tolerance: float = 1e-6,
) -> Iterator[Iterate]:
    """Follow the central path of the cone program, by Nesterov–Todd predictor–corrector steps.

        minimise r  subject to  sᵢ = (r; y) − (rᵢ; aᵢ) ∈ K          (D)
        maximise Σ ⟨(rᵢ; aᵢ), xᵢ⟩  subject to  Σ xᵢ = e, xᵢ ∈ K     (P)

    Every sᵢ follows the same Δz = (Δr; Δy), so a step needs one system of dim + 1 equations. Both problems
    have an obvious strictly feasible point, which is the start. With `start=sdpt3` it runs as in the paper:
    from that solver's infeasible point, until the relative gap and residuals φ are below `tolerance`.
    The step fraction and the centring rule are SDPT3's in either case. Zhou, Toh and Sun (2003), §4 and §5.
    """
    size, now = shape.size, Feasible(shape) if start == "feasible" else Infeasible(shape)
    x, s = now.x, now.s
    g, eta, dx = np.empty_like(x), np.empty(size), np.empty_like(x)
    residual = 0.0 if start == "feasible" else math.inf
    ranks: list[int] = []
    cg_steps: list[int] = []
    while True:
        info = {"preconditioner_rank": fmean(ranks or [0]), "cg_iterations": fmean(cg_steps or [0])}
        yield proposal(shape, now.z, x[:, 0])._replace(
            residual=residual, info=info if linear == "pcg" else {}
        )
        if now.error() < tolerance:
            return
        spread(cones.scaling, size, x.size, x, s, g, eta)
        mu = float(np.vdot(x, s)) / size
        if not (np.isfinite(eta).all() and eta.min() > 0 and mu * size > 1e-16):
            raise Breakdown("the iterate has reached the boundary of the cones in double precision")
        system, pull = Direct(g, eta) if linear == "direct" else ConjugateGradients(g, eta), now.pull(g, eta)

        dz = system.solve(-pull)  # the predictor aims at μ = 0
        ds = now.slack_directions(dz)
        dx.fill(0.0)
        spread(cones.subtract_scaled, size, x.size, x, g, eta, ds, dx)
        primal, dual = step_length(x, dx, 1.0), step_length(s, ds, 1.0)
        reached = mu + now.gap_change(dx, dz, ds, primal, dual) / size
        target = mu * min(max(reached / mu, 0), 1) ** max(1, 3 * min(primal, dual) ** 2)

        spread(cones.corrector, size, x.size, s, g, eta, ds, target, dx)
        dz = system.solve(np.ones(size) @ dx - pull)
        ds = now.slack_directions(dz)
        spread(cones.subtract_scaled, size, x.size, x, g, eta, ds, dx)
        fraction = 0.9 + 0.09 * min(primal, dual)  # of the way to the boundary
        now.move(dx, dz, ds, step_length(x, dx, fraction), step_length(s, ds, fraction))
        cg_steps.append(system.cg_iterations)
        ranks += [] if system.rank is None else [system.rank]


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
