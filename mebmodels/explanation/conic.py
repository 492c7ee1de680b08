"""The cone program that CVXPY hands a solver, and how well the solver's answer meets its KKT conditions.

minimise  ½xᵀPx + qᵀx   subject to  Ax + s = b,  s ∈ K;     the multipliers y lie in the dual cone K*
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mebmodels.errors import InputError, SolverError
from mebmodels.plumbing.arrays import Vector
from mebmodels.solving import backends


class ConicForm(NamedTuple):
    problem_class: str  # LP, QP, QCQP, SOCP or SDP
    solver: str
    variables: int
    constraints: int
    nonzeros: int
    quadratic_objective: bool
    cones: dict[str, list[int]]  # the size of each cone, by kind
    residuals: dict[str, float]


def class_of(problem: cp.Problem) -> str:
    """The narrowest class of the problem as it is written."""
    if cp.log_det in problem.atoms() or any(isinstance(part, cp.PSD) for part in problem.constraints):
        return "SDP"
    if any(isinstance(constraint, cp.SOC) for constraint in problem.constraints):
        return "SOCP"
    if problem.is_qp():
        return "LP" if problem.objective.expr.is_pwl() else "QP"
    sides = [side for part in (problem.objective, *problem.constraints) for side in part.args]
    return "QCQP" if all(side.is_quadratic() for side in sides) else "SOCP"


def conic_form(problem: cp.Problem, solver: str, eps: float) -> ConicForm:
    """Compile and solve once, at the tolerance that `solve` tries first.

    Clarabel stands in for a solver whose form is not read here.
    """
    solver = solver if solver in ("ECOS", "SCS") else "CLARABEL"
    settings = backends.settings(solver, backends.tolerances(solver, eps)[0], None, math.inf)
    try:
        data, chain, _ = problem.get_problem_data(solver, solver_opts=settings)
    except cp.SolverError as error:
        raise InputError(f"{solver} does not take this model; SCS or Clarabel may") from error
    try:
        answer = chain.solve_via_data(problem, data, solver_opts=settings)
    except cp.SolverError as error:
        raise SolverError(f"{solver} failed on this model: {error}") from error
    A, b, x, y = _standard_form(solver, data, answer)
    dims, P = data["dims"], data.get("P")
    cones = {
        "zero": [dims.zero] if dims.zero else [],
        "non-negative": [dims.nonneg] if dims.nonneg else [],
        "second-order": list(dims.soc),
        "semidefinite": list(dims.psd),
        "exponential": [3] * dims.exp,
    }
    s = b - A @ x
    residuals = {
        "stationarity": np.abs((0 if P is None else P @ x) + data["c"] + A.T @ y).max(),
        "primal feasibility": max([np.abs(s[: dims.zero]).max(initial=0), *_violations(s, dims, solver)]),
        "dual feasibility": max([0, *_violations(y, dims, solver, dual=True)]),
        "complementarity": abs(s @ y),
    }
    return ConicForm(
        class_of(problem),
        solver,
        len(x),
        len(b),
        A.nnz,
        P is not None,
        {kind: sizes for kind, sizes in cones.items() if sizes},
        {name: float(value) for name, value in residuals.items()},
    )


def _standard_form(solver: str, data: dict[str, Any], answer: Any) -> tuple[Any, Vector, Vector, Vector]:
    """A, b, x and y. ECOS keeps its equations apart from its cones."""
    if solver == "CLARABEL":
        return data["A"], data["b"], np.array(answer.x), np.array(answer.z)
    if solver == "SCS":
        return data["A"], data["b"], answer["x"], answer["y"]
    blocks = [(data[A], data[b], answer[y]) for A, b, y in ("Aby", "Ghz") if data[A] is not None]
    matrices, sides, multipliers = zip(*blocks, strict=True)
    return sparse.vstack(matrices), np.concatenate(sides), answer["x"], np.concatenate(multipliers)


def _violations(vector: Vector, dims: Any, solver: str, dual: bool = False) -> Iterator[float]:
    """Minus the least eigenvalue in each cone but the zero cone. Only the exponential is not its own dual."""
    start = dims.zero + dims.nonneg
    yield -vector[dims.zero : start].min(initial=0)
    for size in dims.soc:
        yield float(np.linalg.norm(vector[start + 1 : start + size])) - vector[start]
        start += size
    for order in dims.psd:
        rows, columns = np.triu_indices(order) if solver == "SCS" else np.tril_indices(order)
        matrix = np.empty((order, order))
        entries = vector[start : start + len(rows)] / np.where(rows == columns, 1, math.sqrt(2))
        matrix[rows, columns] = matrix[columns, rows] = entries
        yield -np.linalg.eigvalsh(matrix)[0]
        start += len(rows)
    for a, b, c in vector[start : start + 3 * dims.exp].reshape(-1, 3):  # b·exp(a/b) ≤ c
        a, b = (a - b, -a) if dual else (a, b)
        yield b * math.exp(min(a / b, 700)) - c if b > 0 else max(a, -b, -c)
