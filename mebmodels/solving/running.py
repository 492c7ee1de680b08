"""Run a model as a method: hand it to a general solver, and turn the solution into iterates."""

import functools
import inspect
import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import psutil

from mebmodels.errors import InputError
from mebmodels.iterate import Breakdown, Goal, Iterate, OutOfTime
from mebmodels.models.formulation import Formulation
from mebmodels.plumbing.arrays import Vector
from mebmodels.plumbing.clock import clock
from mebmodels.plumbing.worker import TimedOut, borrowed_worker
from mebmodels.problems.base import Scaled
from mebmodels.problems.clouds.cloud import Cloud
from mebmodels.solving import backends

Build = Callable[..., Formulation]

# The least that CVXPY and any of ECOS, SCS and Clarabel were seen to take. A QP takes 200.
_BYTES_FOR_A_VALUE = {"socp": 700, "weighted_socp": 700, "socp_dual": 1250}
_GRACE_SECONDS = 0.5  # for a solver that watches the time itself to hand in what it has


class Outcome(NamedTuple):
    status: str
    compile_seconds: float
    iterations: int = 0
    solution: tuple[Vector, Vector] | None = None


def data_for(build: Build, shape: Scaled) -> dict[str, Any]:
    """The scaled arrays that a model names in its arguments."""
    wanted = inspect.signature(build).parameters
    return {name: array for name, array in shape.arrays().items() if name in wanted}


def run_model(
    build: Build, options: Mapping[str, Any], solver: str, goal: Goal, shape: Scaled
) -> Iterator[Iterate]:
    """One iterate for each solve, at ever tighter tolerances for as long as the driver asks for more."""
    _require_memory(build, shape)
    arguments = {**data_for(build, shape), **options}
    iterations, compile_seconds = 0, 0.0
    for tolerance in backends.tolerances(solver, goal.eps):
        allowed = None if goal.max_iter is None else goal.max_iter - iterations
        outcome = _within_deadline(build, arguments, solver, tolerance, allowed, goal.deadline)
        if outcome.solution is None:
            raise Breakdown(f"{solver} gave no solution: {outcome.status}")
        iterations, compile_seconds = (
            iterations + outcome.iterations,
            compile_seconds + outcome.compile_seconds,
        )
        info = {"solver": solver, "solver_status": outcome.status, "compile_seconds": compile_seconds}
        yield shape.assess(*outcome.solution, goal.eps)._replace(iteration=iterations, info=info)
        if outcome.status != cp.OPTIMAL:  # it could not reach this tolerance, let alone a tighter one
            break
    raise Breakdown(f"{solver} cannot reach this accuracy")


def _require_memory(build: Build, shape: Scaled) -> None:
    """Running out of memory inside a solver kills the process, so a hopeless model is refused."""
    if isinstance(shape, Cloud):
        needed = shape.size * shape.dim * _BYTES_FOR_A_VALUE.get(build.__name__, 200)
        if needed > (present := psutil.virtual_memory().total):
            raise InputError(
                f"this model of {shape.size} × {shape.dim} values needs at least {needed / 1e9:.0f} GB, "
                f"and the machine has {present / 1e9:.0f} GB; try reduce=true, or the default method"
            )


def warm_up(in_worker: bool) -> None:
    """Load CVXPY where the solve will run, so that no timing includes that."""
    if not in_worker:
        return _load_cvxpy()
    with borrowed_worker() as worker:
        worker.call(_load_cvxpy)


@functools.cache
def _load_cvxpy() -> None:
    x = cp.Variable(2)
    cp.Problem(cp.Minimize(cp.norm(x - 1))).solve(solver="ECOS")


def _within_deadline(
    build: Build,
    arguments: dict[str, Any],
    solver: str,
    tolerance: float,
    allowed: int | None,
    deadline: float,
) -> Outcome:
    seconds = deadline - clock()
    if seconds <= 0:
        raise OutOfTime
    options = backends.settings(solver, tolerance, allowed, seconds)
    if math.isinf(seconds):
        return _solve(build, arguments, solver, options)
    # ECOS has no time limit, and no solver's limit covers compilation: only a process can be ended.
    try:
        with borrowed_worker() as worker:
            return worker.call(_solve, build, arguments, solver, options, timeout=seconds + _GRACE_SECONDS)
    except TimedOut:
        raise OutOfTime from None


def _solve(build: Build, arguments: dict[str, Any], solver: str, options: dict[str, Any]) -> Outcome:
    started = time.perf_counter()
    formulation = build(**arguments)
    problem = formulation.problem
    try:
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
    except cp.SolverError as error:
        raise InputError(f"{solver} does not take this model; ECOS, SCS or Clarabel may") from error
    compile_seconds = time.perf_counter() - started
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # "may be inaccurate": the certificate will say
        try:
            problem.unpack_results(chain.solve_via_data(problem, data, solver_opts=options), chain, inverse)
        except cp.SolverError:
            return Outcome(cp.SOLVER_ERROR, compile_seconds)
        if problem.status not in cp.settings.SOLUTION_PRESENT:
            return Outcome(problem.status, compile_seconds)
        center, multipliers = formulation.solution()
    usable = np.abs(center).max() < 1e50 and np.isfinite(multipliers).all() and multipliers.max() > 0
    solution = (center, multipliers) if usable else None
    return Outcome(problem.status, compile_seconds, int(problem.solver_stats.num_iters or 0), solution)
