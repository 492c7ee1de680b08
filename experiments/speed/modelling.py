"""What `solve` adds to a hand-written CVXPY model, and what `reduce=true` saves."""

from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

import mebmodels as meb
from experiments.speed.exact import points
from experiments.speed.timing import Figure, best_seconds, require_agreement
from mebmodels.plumbing.arrays import Matrix

_TOLERANCES = {"abstol": 1e-8, "reltol": 1e-8, "feastol": 1e-8}  # what the default eps gives ECOS


def socp_by_hand(X: Matrix) -> float:
    c, r = cp.Variable((1, X.shape[1])), cp.Variable()
    cone = cp.SOC(r * np.ones(len(X)), X - np.ones((len(X), 1)) @ c, axis=1)
    return cp.Problem(cp.Minimize(r), [cone]).solve(solver="ECOS", **_TOLERANCES)


def qp_by_hand(X: Matrix) -> float:
    c, t = cp.Variable(X.shape[1]), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(c) + t), [(X**2).sum(axis=1) - 2 * X @ c <= t])
    return problem.solve(solver="ECOS", **_TOLERANCES) ** 0.5


def models(counts: list[int]) -> Iterator[Figure]:
    """ECOS has one thread."""
    X, large = points("gaussian", 10**4, 10), points("gaussian", 10**5, 10)
    with meb.threads(1):
        for method, by_hand in ("socp:ecos", socp_by_hand), ("primal-qp:ecos", qp_by_hand):
            require_agreement(method, meb.solve(X, method).radius, by_hand(X), 1e-6)
            costs = best_seconds(partial(meb.solve, X, method)), best_seconds(partial(by_hand, X))
            yield Figure(f"{method}, 10,000 × 10", "the model by hand", 1, *costs, 1.3)
        reduced, whole = (partial(meb.solve, large, "primal-qp:ecos", reduce=on) for on in (True, False))
        require_agreement("reduce=true", reduced().radius, whole().radius, 1e-6)
        yield Figure(
            "primal-qp:ecos,reduce=true, 100,000 × 10",
            "without reduce",
            1,
            best_seconds(reduced),
            best_seconds(whole),
            1 / 30,
        )
