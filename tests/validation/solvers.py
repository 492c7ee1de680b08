"""Solvers that share no code with the package: right ones, and ones with one planted fault each."""

import os

import numpy as np


def centred(X):
    origin = X.mean(axis=0)
    scale = np.abs(X - origin).max() or 1.0
    return (X - origin) / scale, origin, scale


def radius_at(X, center):
    return np.linalg.norm(X - center, axis=1).max()


def pairwise(Y, eps, mass=1.0, step=1.0, rounds=100_000, sieve=False):
    """Move dual weight from the nearest supporting point to the furthest one."""
    mass = mass * np.ones(len(Y))
    u = np.zeros(len(Y))
    u[0] = 1
    for _ in range(rounds):
        center = (u * mass) @ Y / (u @ mass)
        squares = mass * ((Y - center) ** 2).sum(axis=1)
        far, near = squares.argmax(), np.where(u > 0, squares, np.inf).argmin()
        if squares[far] <= (1 + eps) ** 2 * (u @ squares):
            break
        pull = mass[far] * (Y[far] - center) - mass[near] * (Y[near] - center)
        slope, tilt = squares[far] - squares[near], (mass[far] - mass[near]) / (u @ mass)
        root = np.sqrt(max(1 - tilt * slope * (u @ mass) / (pull @ pull), 1e-300))
        amount = min(step * slope * (u @ mass) / (pull @ pull) / (root * (1 + root)), u[near])
        u[far] += amount
        u[near] -= amount
        if sieve:
            keep = (squares >= 0.5 * (u @ squares)) | (u > 0)
            Y, u, mass = Y[keep], u[keep], mass[keep]
    return center


def right(X, eps):
    Y, origin, scale = centred(X)
    return origin + scale * pairwise(Y, eps)


def right_with_radius(X, eps):
    center = right(X, eps)
    return center, radius_at(X, center)


def right_weighted(X, weights, eps):
    Y, origin, scale = centred(X)
    return origin + scale * pairwise(Y, eps, (weights / weights.max()) ** 2)


def right_balls(centers, radii, eps):
    """SciPy's SLSQP on: minimise t subject to (t − rᵢ)² ≥ ‖aᵢ − c‖², adding the worst ball each time."""
    from scipy.optimize import minimize

    origin = centers.mean(axis=0)
    scale = max(np.abs(centers - origin).max(), radii.max()) or 1.0
    Y, r = (centers - origin) / scale, radii / scale
    basis = np.linalg.svd(Y, full_matrices=False)[2]
    Y = Y @ basis.T
    rows, x = [r.argmax()], np.append(Y[r.argmax()], r.max())
    while (reach := np.linalg.norm(Y - x[:-1], axis=1) + r).max() > x[-1] * (1 + eps / 2):
        rows.append(reach.argmax())
        constraint = {
            "type": "ineq",
            "fun": lambda x: (x[-1] - r[rows]) ** 2 - ((Y[rows] - x[:-1]) ** 2).sum(axis=1),
            "jac": lambda x: 2 * np.column_stack([Y[rows] - x[:-1], x[-1] - r[rows]]),
        }
        bounds = [(None, None)] * Y.shape[1] + [(r.max(), None)]
        start = np.append(x[:-1], reach.max())
        x = minimize(lambda x: x[-1], start, bounds=bounds, constraints=constraint, tol=1e-10).x
    return origin + scale * x[:-1] @ basis


def frank_wolfe(X, eps):
    Y, origin, scale = centred(X)
    center, variance, iterations = Y[0], 0.0, 0
    while (squares := ((Y - center) ** 2).sum(axis=1)).max() > (1 + eps) ** 2 * variance:
        step = (1 - variance / squares.max()) / 2
        variance = (1 - step) * (variance + step * squares.max())
        center = center + step * (Y[squares.argmax()] - center)
        iterations += 1
    center = origin + scale * center
    return center, radius_at(X, center), iterations


def wrong_step(X, eps):
    Y, origin, scale = centred(X)
    return origin + scale * pairwise(Y, eps, step=2.0, rounds=100)


def too_few_iterations(X, eps):
    Y, origin, scale = centred(X)
    return origin + scale * pairwise(Y, eps, rounds=8)


def absolute_tolerance(X, eps):
    return right(X, max(eps, min(eps / (radius_at(X, X.mean(axis=0)) or 1), 1e6)))


def expanded_square(X, eps):
    center = right(X, eps)
    return center, np.sqrt(max(((X**2).sum(axis=1) - 2 * X @ center + center @ center).max(), 0))


def skips_last_point(X, eps):
    return right_with_radius(X[: max(len(X) - 1, 1)], eps)


def skips_last_block(X, eps):
    return right_with_radius(X[: len(X) // 8 * 8] if len(X) > 8 else X, eps)


def single_precision(X, eps):
    scale = 2.0 ** np.frexp(np.abs(X).max())[1]
    return right((X / scale).astype(np.float32).astype(float), eps) * scale


def divides_by_zero(X, eps):
    scale = np.abs(X - X[0]).max()
    return X[0] + scale * pairwise((X - X[0]) / scale, eps, rounds=2000)


def unsafe_sieve(X, eps):
    Y, origin, scale = centred(X)
    return origin + scale * pairwise(Y, eps, sieve=True)


def squared_radius(X, eps):
    center, radius = right_with_radius(X, eps)
    return center, radius**2


def diameter(X, eps):
    center, radius = right_with_radius(X, eps)
    return center, 2 * radius


def reports_its_lower_bound(X, eps):
    center, radius = right_with_radius(X, eps)
    return center, radius / (1 + eps)


def keeps_dimensions(X, eps):
    return right(X, eps)[None, :]


def centres_in_place(X, eps):
    origin = X.mean(axis=0)
    X -= origin
    return origin + right(X, eps)


def inverts_a_singular_matrix(X, eps):
    edges = X[1:3] - X[0]
    np.linalg.inv(edges @ edges.T)
    return right(X, eps)


def forgets_to_shift_back(X, eps):
    Y, _, scale = centred(X)
    return scale * pairwise(Y, eps)


def dies_on_a_line(X, eps):
    if X.shape[1] == 1:
        os._exit(11)
    return right(X, eps)
