"""The algebra of many second-order cones K = {(t; s): t ≥ ‖s‖}, one in each row of an array.

J = diag(1, −I), and det(v) = vᵀJv. The Nesterov–Todd scaling of a pair (x, s) is the matrix W with
Wx = W⁻¹s. It is kept as a number η and a vector g with det(g) = 1: W⁻² = (2ggᵀ − J)/η².
"""

import math

from mebmodels.kernels.jit import helper, kernel
from mebmodels.kernels.lanes import dot
from mebmodels.plumbing.arrays import Matrix, Vector


@helper
def _tail(a: Vector, b: Vector) -> float:
    """The inner product without the first entries."""
    return dot(a, 1, b, 1, len(a) - 1)


@helper
def _det(v: Vector) -> float:
    norm = math.sqrt(_tail(v, v))
    return (v[0] - norm) * (v[0] + norm)


@helper
def _boost(g: Vector, factor: float, v: Vector, out: Vector) -> None:
    """out = factor · B v, for the symmetric B with B² = 2ggᵀ − J. So W⁻¹ = B/η."""
    along, head = _tail(g, v), v[0]
    share = head + along / (1 + g[0])
    for j in range(1, len(v)):
        out[j] = factor * (v[j] + share * g[j])
    out[0] = factor * (g[0] * head + along)


@kernel
def scaling(x: Matrix, s: Matrix, g: Matrix, eta: Vector, start: int, stop: int) -> None:
    """Fill g and η. They are NaN for a pair that is not strictly inside the cone."""
    for i in range(start, stop):
        x_size, s_size = math.sqrt(_det(x[i])), math.sqrt(_det(s[i]))
        twice = math.sqrt(2 + 2 * (x[i, 0] * s[i, 0] + _tail(x[i], s[i])) / (x_size * s_size))
        x_factor, s_factor = 1 / (x_size * twice), 1 / (s_size * twice)
        for j in range(x.shape[1]):
            g[i, j] = x_factor * x[i, j] - s_factor * s[i, j]
        g[i, 0] = x_factor * x[i, 0] + s_factor * s[i, 0]
        eta[i] = math.sqrt(s_size / x_size)


@kernel
def subtract_scaled(
    x: Matrix, g: Matrix, eta: Vector, ds: Matrix, out: Matrix, start: int, stop: int
) -> None:
    """outᵢ −= xᵢ + Wᵢ⁻²dsᵢ. One direction may serve every row."""
    for i in range(start, stop):
        v = ds[i % len(ds)]
        along, factor = 2 * dot(g[i], 0, v, 0, len(v)), 1 / eta[i] ** 2
        head = out[i, 0] - x[i, 0] - factor * (along * g[i, 0] - v[0])
        for j in range(len(v)):
            out[i, j] -= x[i, j] + factor * (along * g[i, j] + v[j])
        out[i, 0] = head


@kernel
def corrector(
    s: Matrix, g: Matrix, eta: Vector, ds: Matrix, target: float, out: Matrix, start: int, stop: int
) -> None:
    """outᵢ = W⁻¹(v + λ \\ (target · e + v ∘ v)), with v = W⁻¹dsᵢ and λ = W⁻¹sᵢ, in the Jordan product ∘."""
    for i in range(start, stop):
        v = out[i]
        _boost(g[i], 1 / eta[i], ds[i % len(ds)], v)
        # λ = (lam_head; (s̄ + share · ḡ)/η) is needed only in sums, so it is not stored.
        along = _tail(g[i], s[i])
        lam_head, share = (g[i, 0] * s[i, 0] + along) / eta[i], s[i, 0] + along / (1 + g[i, 0])
        cross = (_tail(s[i], v) + share * _tail(g[i], v)) / eta[i]
        head = target + v[0] ** 2 + _tail(v, v)
        solved = (lam_head * head - 2 * v[0] * cross) / (_det(s[i]) / eta[i] ** 2)
        v_factor, lam_factor = 1 + 2 * v[0] / lam_head, solved / lam_head / eta[i]
        for j in range(1, len(v)):
            v[j] = v_factor * v[j] - lam_factor * (s[i, j] + share * g[i, j])
        v[0] += solved
        _boost(g[i], 1 / eta[i], v, v)


@kernel
def step_limits(v: Matrix, directions: Matrix, flat: float, out: Vector, start: int, stop: int) -> None:
    """1/α for the largest α that keeps vᵢ + α dᵢ in the cone, or 0. One direction may serve every row.

    Where |det(dᵢ)| < `flat`, the term in α² is dropped from det(vᵢ + α dᵢ).
    """
    for i in range(start, stop):
        d = directions[i % len(directions)]
        size, cross = _det(v[i]), v[i, 0] * d[0] - _tail(v[i], d)
        curvature = _det(d)
        if abs(curvature) < flat and cross < 0:
            out[i] = max(-2 * cross / size, -d[0] / v[i, 0])
        else:
            root = math.sqrt(max(cross * cross - size * curvature, 0.0))
            out[i] = max((root - cross) / size, 0.0)
