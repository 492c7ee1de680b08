"""Hand out a formulation as a CVXPY problem."""

import copy
from typing import Any

from mebmodels import registry
from mebmodels.errors import InputError
from mebmodels.problems import as_problem
from mebmodels.solving.handle import Model
from mebmodels.solving.running import data_for
from mebmodels.solving.spec import parse


def model(problem: Any, method: str = "socp", **options: Any) -> Model:
    """The formulation named by `method`, on this problem's data. Its `.problem` is the `cvxpy.Problem`."""
    problem, spec = as_problem(problem), parse(method, **options)
    if spec.method.kind != "model":
        models = ", ".join(other.name for other in registry.taking(problem.kind) if other.kind == "model")
        advice = f"for this problem: {models}" if models else "this problem has none"
        raise InputError(f"{spec.method.name} is an algorithm, not a CVXPY model; {advice}")
    if spec.chooses_rows:
        raise InputError(
            "reduce and sieve choose rows during a solve, so they have no single model; use solve"
        )
    spec.require(problem)
    # The model is solved later, so it must be certified against the data as they are now.
    shape: Any = copy.deepcopy(problem).scaled()
    build = spec.method.load()
    return Model(build(**data_for(build, shape), **spec.options_of(spec.method)), shape)
