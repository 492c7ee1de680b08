"""How the rows are stored: in one dense array in memory, as a sparse matrix, or in chunks."""

import mmap
import sys
from typing import Any, Literal

import numpy as np

from mebmodels.errors import InputError

Storage = Literal["dense", "sparse", "chunked"]

LARGEST_MAPPED_BYTES = 2**27  # a memory-mapped array up to this size is used like any other array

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


def needs_dense(what: str, storage: str) -> InputError:
    """The error for anything else that needs all the rows in one array."""
    return InputError(f"{what} must be a dense array in memory here, not {storage} data; {REMEDIES[storage]}")
