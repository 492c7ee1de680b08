"""The minimum-volume ellipsoid, against one pass over the data and against the log-det model."""

from collections.abc import Iterator
from functools import partial

import mebmodels as meb
from experiments.speed.exact import name, optimal, ours, points
from experiments.speed.timing import Figure, best_seconds, require_agreement
from mebmodels.plumbing.arrays import Matrix


def _default(X: Matrix) -> None:
    optimal(meb.EnclosingEllipsoid(X))


def ellipsoid(counts: list[int]) -> Iterator[Figure]:
    X = points("gaussian", 10**6, 10)
    work = f"ellipsoid, {name('gaussian', *X.shape)}"
    yield from ours(work, "X.max()", partial(_default, X), best_seconds(X.max), 200, counts)

    X = points("gaussian", 2000, 5)
    problem, work = meb.EnclosingEllipsoid(X), f"ellipsoid, {name('gaussian', *X.shape)}"
    for solver in ("Clarabel", "SCS"):
        model = partial(meb.solve, problem, "log-det", solver=solver)
        require_agreement(work, meb.solve(problem).radius, model().radius, 1e-6)
        yield from ours(
            work, f"log-det under {solver}", partial(_default, X), best_seconds(model), 1 / 100, counts
        )
