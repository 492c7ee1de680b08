"""The general solvers behind CVXPY, and their words for a tolerance and for limits."""

import functools
import math
from typing import Any, NamedTuple

import cvxpy as cp

from mebmodels.errors import MissingSolver, unknown


class Backend(NamedTuple):
    tolerances: tuple[str, ...] = ()
    share: float = 1e-2  # of eps, which the tolerances are set to at first
    max_iter: str | None = None
    time_limit: str | None = None


BACKENDS = {
    "ECOS": Backend(("abstol", "reltol", "feastol"), 1e-2, "max_iters"),
    "SCS": Backend(("eps_abs", "eps_rel"), 1e-1, "max_iters", "time_limit_secs"),
    "CLARABEL": Backend(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-2, "max_iter", "time_limit"),
    "OSQP": Backend(("eps_abs", "eps_rel"), 1e-1, "max_iter", "time_limit"),
    "CVXOPT": Backend(("abstol", "reltol", "feastol"), 1e-2, "max_iters"),
}


@functools.cache
def installed() -> list[str]:
    return cp.installed_solvers()


def solver_name(word: str) -> str:
    """CVXPY's name for an installed solver, given in any letter case."""
    if word.upper() in installed():
        return word.upper()
    if word.upper() in cp.settings.SOLVERS:
        raise MissingSolver(f"the solver {word.upper()} is not installed; run pip install {word.lower()}")
    raise unknown("solver", word, [name.lower() for name in installed()])


def tolerances(solver: str, eps: float) -> list[float]:
    """What to try in turn. A solver measures its own residuals, so the certificate may ask for more."""
    backend = BACKENDS.get(solver, Backend())
    first = min(eps, 1e-2) * backend.share
    ladder = sorted({max(first * factor, 1e-14) for factor in (1, 1e-2, 1e-4, 1e-6)}, reverse=True)
    return ladder if backend.tolerances else ladder[:1]


def settings(solver: str, tolerance: float, max_iter: int | None, seconds: float) -> dict[str, Any]:
    """Keyword arguments for `Problem.solve`. A solver that is not listed runs with its defaults."""
    backend = BACKENDS.get(solver, Backend())
    options: dict[str, Any] = dict.fromkeys(backend.tolerances, tolerance)
    if max_iter is not None and backend.max_iter:
        options[backend.max_iter] = min(max_iter, 2**31 - 1)
    if math.isfinite(seconds) and backend.time_limit:
        options[backend.time_limit] = seconds
    return options
