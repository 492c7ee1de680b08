r"""It solves socp and socp-dual together. Complementary slackness, xᵢ ∘ sᵢ = 0, is relaxed to xᵢ ∘ sᵢ = μe,
and Newton's method follows the solution as μ falls to 0.

.. math:: \min_{r,\,y}\ r \ \ \text{s.t.}\ s_i = (r; y) - (r_i; a_i) \in K, \qquad \max_x \sum_i \langle (r_i;
    a_i), x_i\rangle \ \ \text{s.t.}\ \sum_i x_i = e,\ x_i \in K
"""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import Literal

import numpy as np

from mebmodels.errors import InputError
from mebmodels.iterate import Breakdown, Iterate
from mebmodels.kernels import cones
from mebmodels.kernels.threads import spread
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.plumbing.meter import count_rows
from mebmodels.problems.protocols import Passes
from mebmodels.solvers.parts.newton_system import ConjugateGradients, Direct
from mebmodels.solvers.parts.starts import Feasible, Infeasible, step_fraction


def interior_point(
    shape: Passes,
    center: Vector | None = None,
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
    from that solver's infeasible point, with its step limit, centring target and damped predictor, until the
    relative gap and residuals φ are below `tolerance`. Zhou, Toh and Sun (2003), §4 and §5.
    """
    if center is not None and start != "feasible":
        raise InputError(f"interior-point is given two starts: a center, and start={start}")
    size, now = shape.size, Feasible(shape, center) if start == "feasible" else Infeasible(shape)
    x, s = now.x, now.s
    g, eta, dx = np.empty_like(x), np.empty(size), np.empty_like(x)
    residual = 0.0 if start == "feasible" else math.inf
    ranks: list[int] = []
    cg_steps: list[int] = []
    while True:
        info = {"preconditioner_rank": fmean(ranks or [0]), "cg_iterations": fmean(cg_steps or [0])}
        yield shape.assess(now.z[1:], x[:, 0], 0.0, level=now.z[0])._replace(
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
        primal, dual = step_length(x, dx, now.damping, now.flat), step_length(s, ds, now.damping)
        reached = mu + now.gap_change(dx, dz, ds, primal, dual) / size
        target = now.target(mu, min(max(reached / mu, 0), 1), min(primal, dual))

        spread(cones.corrector, size, x.size, s, g, eta, ds, target, dx)
        dz = system.solve(np.ones(size) @ dx - pull)
        ds = now.slack_directions(dz)
        spread(cones.subtract_scaled, size, x.size, x, g, eta, ds, dx)
        fraction = step_fraction(primal, dual)
        now.move(dx, dz, ds, step_length(x, dx, fraction, now.flat), step_length(s, ds, fraction))
        count_rows(now.sweeps * size)
        cg_steps.append(system.cg_iterations)
        ranks += [] if system.rank is None else [system.rank]


def step_length(v: Matrix, directions: Matrix, fraction: float, flat: float = 0.0) -> float:
    """A full step, or this fraction of the way to the nearest boundary."""
    limits = np.empty(len(v))
    spread(cones.step_limits, len(v), v.size, v, directions, flat, limits)
    if not math.isfinite(limit := float(limits.max())):
        raise Breakdown("the Newton system has no usable solution in double precision")
    return fraction / max(limit, fraction)
