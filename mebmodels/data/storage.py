"""How the rows are stored, and which methods can work on those that are not one dense array in memory."""

import mmap
import sys
from typing import Any, Literal

import numpy as np

from mebmodels import registry
from mebmodels.errors import InputError

Storage = Literal["dense", "sparse", "chunked"]

LARGEST_MAPPED_BYTES = 2**27  # a memory-mapped array up to this size is used like any other array

_TAKEN_BY = {
    "sparse": {
        *("active-set", "core-set", "frank-wolfe", "away-step", "badoiu-clarkson", "weighted-away-step"),
        *("multiplicative", "vertex-direction", "excessive-gap", "smoothing"),
    },
    "chunked": {"active-set"},
}
REMEDIES = {
    "sparse": "if the data fit in memory as a dense array, pass X.toarray()",
    "chunked": "if the data fit in memory, load them into a NumPy array first",
}


def storage_of(values: Any) -> Storage:
    """Imports nothing: an object of SciPy's or Dask's can exist only once its library is loaded."""
    if isinstance(values, np.ndarray):
        return "chunked" if values.nbytes > LARGEST_MAPPED_BYTES and mapping_of(values) else "dense"
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(values):
        return "sparse"
    return "chunked" if is_dask(values) else getattr(type(values), "storage", "dense")


def is_dask(values: Any) -> bool:
    return hasattr(type(values), "__dask_graph__")


def mapping_of(values: Any) -> mmap.mmap | None:
    """The mapped file behind an np.memmap or a view of one. A copy has the class, but no file."""
    if not isinstance(values, np.memmap):
        return None
    while isinstance(values, np.ndarray):
        values = values.base
    return values if isinstance(values, mmap.mmap) else None


def require_storage(problem: Any, method_name: str, reduce: bool) -> None:
    """Refuse a method that would have to load or densify the data."""
    storage = getattr(problem, "storage", "dense")
    if storage == "dense":
        return
    methods = registry.taking(problem.kind)
    able = [method.name for method in methods if method.name in _TAKEN_BY[storage]]
    models = [method.name for method in methods if method.kind == "model" and storage == "chunked"]
    if method_name in able or (reduce and method_name in models):
        return
    if models:
        able.append(f"and with reduce=true {', '.join(models)}")
    advice = f"these methods do: {', '.join(able)}; {REMEDIES[storage]}"
    raise InputError(f"{method_name} does not take {storage} data; {advice}")


def needs_dense(what: str, storage: str) -> InputError:
    """The error for anything else that needs all the rows in one array."""
    return InputError(f"{what} must be a dense array in memory here, not {storage} data; {REMEDIES[storage]}")
