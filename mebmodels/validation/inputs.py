"""The user's own inputs, as files, arrays or problems."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mebmodels.errors import InputError
from mebmodels.external.calling import EXTRA_NAMES, Data
from mebmodels.problems import as_problem


def by_name(inputs: Any) -> Mapping[Any, Any]:
    """One input, a list of them, or a dict by name."""
    if isinstance(inputs, Mapping):
        return inputs
    listed = inputs if isinstance(inputs, list | tuple) and not _is_rows(inputs) else [inputs]
    return {
        str(item) if isinstance(item, str | os.PathLike) else f"input {index}": item
        for index, item in enumerate(listed)
    }


def named_inputs(inputs: Any, kind: str | None) -> dict[str, Data]:
    """With no `kind`, the first input says which they all are."""
    found = {}
    for name, item in by_name(inputs).items():
        found[str(name)] = data = as_data(item, kind, str(name))
        kind = data.kind
    return found


def as_data(item: Any, kind: str | None, name: str = "the input") -> Data:
    """Where balls or weighted points are wanted, a bare table has the radii or weights in its last column."""
    import mebmodels as meb

    is_bare = not isinstance(item, meb.Problem)
    problem = meb.read(item) if isinstance(item, str | os.PathLike) else as_problem(item)
    data = Data.of(problem, "validation")
    if kind and kind != data.kind:
        if not is_bare or data.kind != "points":
            raise InputError(f"{name} is a {data.kind} problem, but the solver is checked on {kind} problems")
        if problem.dim < 2:
            raise InputError(f"{name} has one column, but needs coordinates and then the {EXTRA_NAMES[kind]}")
        data = Data(kind, data.points[:, :-1], data.points[:, -1])
    data = data.copy()
    data.problem()  # refuses a NaN or a negative radius now, not when the suite has run
    return data


def _is_rows(values: Any) -> bool:
    first = values[0] if values else None
    return isinstance(first, list | tuple | np.ndarray) and len(first) > 0 and np.isscalar(first[0])
