"""One solve of one model by a general solver, which leaves the process as it found it."""

import functools
import signal
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mebmodels.errors import InputError
from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Vector
from mebmodels.solving import backends

Build = Callable[..., Formulation]

# ECOS, SCS and OSQP swap the handler of Ctrl-C for their own, and back. Two at once would lose Python's.
_ONE_AT_A_TIME = threading.RLock()


class Outcome(NamedTuple):
    status: str
    compile_seconds: float
    iterations: int | None = None  # None: the solver does not report them
    solution: tuple[Vector, Vector] | None = None
    size: Mapping[str, int] = {}  # of the program that the solver was handed


@functools.cache
def load_cvxpy() -> None:
    """Much of CVXPY is imported by its first solve."""
    backends.installed()
    with _ONE_AT_A_TIME:
        cp.Problem(cp.Minimize(cp.norm(cp.Variable(2) - 1))).solve(solver=backends.FALLBACK)


def attempt(build: Build, arguments: dict[str, Any], solver: str, options: dict[str, Any]) -> Outcome:
    with _ONE_AT_A_TIME:
        started = time.perf_counter()
        formulation = build(**arguments)
        built = time.perf_counter() - started
        outcome = solve_program(formulation.problem, solver, options)
    outcome = outcome._replace(compile_seconds=built + outcome.compile_seconds)
    if outcome.status not in cp.settings.SOLUTION_PRESENT:
        return outcome
    with np.errstate(all="ignore"):
        center, multipliers = formulation.solution()
    usable = np.abs(center).max() < 1e50 and np.isfinite(multipliers).all()
    return outcome._replace(solution=(center, multipliers)) if usable else outcome


def solve_program(program: cp.Problem, solver: str, options: dict[str, Any]) -> Outcome:
    """`program.solve`, without its warning that the answer "may be inaccurate": the certificate will say."""
    with _ONE_AT_A_TIME, np.errstate(all="ignore"):
        started = time.perf_counter()
        try:
            data, chain, inverse = program.get_problem_data(backends.for_cvxpy(solver), solver_opts=options)
        except cp.SolverError as error:
            raise InputError(f"{solver} does not take this model; Clarabel or SCS may") from error
        compile_seconds = time.perf_counter() - started
        try:
            raw = chain.solve_via_data(program, data, solver_opts=options)
            if backends.backend(solver).interrupted(raw):
                signal.raise_signal(signal.SIGINT)
            solution = chain.invert(raw, inverse)
        except cp.SolverError:
            return Outcome(cp.SOLVER_ERROR, compile_seconds)
        if solution.status not in cp.settings.ERROR:
            program.unpack(solution)
    iterations = solution.attr.get(cp.settings.NUM_ITERS)
    if solver == cp.SCIPY and raw["status"] == 1:  # CVXPY calls this limit an error
        return Outcome(
            cp.USER_LIMIT if raw["x"] is not None else cp.SOLVER_ERROR, compile_seconds, raw["nit"]
        )
    count = None if iterations is None else int(iterations)
    return Outcome(solution.status, compile_seconds, count, size=_size(data))


def _size(data: Mapping[str, Any]) -> dict[str, int]:
    """Cones are the second-order and semidefinite ones. Nonzeros include a quadratic objective's."""
    constraints = [data[name] for name in "AGF" if sparse.issparse(data.get(name))]
    matrices = [*constraints, *filter(sparse.issparse, [data.get("P")])]
    return {
        "variables": max((matrix.shape[1] for matrix in matrices), default=0),
        "constraints": sum(matrix.shape[0] for matrix in constraints),
        "cones": len(data["dims"].soc) + len(data["dims"].psd) if "dims" in data else 0,
        "nonzeros": sum(matrix.nnz for matrix in matrices),
    }
