"""NumPy's and MATLAB's files."""

import io
import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mebmodels.data.checks import as_matrix
from mebmodels.errors import InputError
from mebmodels.problems.base import Problem
from mebmodels.readers.frames import from_columns
from mebmodels.readers.source import Source, choose_part, note
from mebmodels.readers.table import Table

POINT_NAMES = ("x", "points", "data", "centers", "coordinates", "coords", "vertices", "features", "fea")
_CLASS_NAMES = ("y", "labels", "label", "gnd")


class Block(NamedTuple):
    """A matrix of coordinates, perhaps mapped or sparse, that is not copied unless columns are chosen."""

    matrix: Any
    extras: Mapping[str, Any]  # further columns
    labels: str | None = None


def npy(source: Source) -> Table | Block:
    with source.decoding("a .npy file"):
        if source.path and source.path.is_file() and source.path.suffix.lower() == ".npy":
            with source.path.open("rb") as file:
                _check_header(source, file, source.path.stat().st_size)
            array = np.load(source.path, mmap_mode="r", allow_pickle=False)
        else:
            array = _array(source, source.data)
    return _block(source, array, {})


def npz(source: Source) -> Table | Block | Problem:
    with source.decoding("a .npz file"):
        archive = source.archive()
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name.removesuffix(".npy"): _array(source, archive.read(name)) for name in members}
        if arrays.keys() >= {"format", "shape", "data"}:
            from scipy.sparse import load_npz

            return Block(_checked(load_npz(io.BytesIO(source.data))), {})
    return shapes_in(source, arrays) or _from_variables(source, arrays)


def mat(source: Source) -> Table | Block:
    from scipy.io import loadmat, whosmat

    if source.data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{source.name} is a MATLAB 7.3 (HDF5) file; save it with save(..., '-v7')")
    with source.decoding("a MATLAB file"), warnings.catch_warnings(action="ignore"):
        declared = whosmat(io.BytesIO(source.data))
        dense = sum(math.prod(shape) for _, shape, kind in declared if kind != "sparse")
        source.require_modest(8 * dense, 8 * len(source.data))
        found = loadmat(io.BytesIO(source.data))
        arrays = {name: _checked(value) for name, value in found.items() if not name.startswith("__")}
    return _from_variables(source, arrays)


def shapes_in(source: Source, document: Mapping[str, Any]) -> Problem | None:
    """The problem, if the document describes shapes instead of holding a table."""
    from mebmodels.readers.formats.shapes import describes_shapes, from_document

    if source.hints.part is not None or not describes_shapes(document):
        return None
    problem = from_document(document)
    note(f"{source.name}: read as {problem!r}")
    return problem


def _checked(matrix: Any) -> Any:
    """SciPy trusts the indices of a sparse matrix unless it is asked."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _array(source: Source, data: bytes) -> Any:
    _check_header(source, io.BytesIO(data), len(data))
    return np.load(io.BytesIO(data), allow_pickle=False)


def _check_header(source: Source, file: Any, size: int) -> None:
    formats = np.lib.format
    old = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(f"{source.name} holds pickled objects, which are never loaded; save plain numbers")
    if not math.prod(shape) and len(shape) == 2 and source.suffix == ".npy":
        raise InputError(f"{source.name} is empty (shape {shape})")
    promised = math.prod(shape) * dtype.itemsize
    source.require_count(promised, min(size - file.tell(), promised), "bytes")


def _from_variables(source: Source, arrays: Mapping[str, Any]) -> Table | Block:
    """One matrix holds the points, and each vector of its length is a further column."""
    vectors = {
        name: array.ravel()
        for name, array in arrays.items()
        if isinstance(array, np.ndarray)
        and array.size > 1
        and array.size in array.shape
        and not array.dtype.names
    }
    matrices = [
        name
        for name, array in arrays.items()
        if name not in vectors and math.prod(array.shape) > 1 and (array.ndim == 2 or array.dtype.names)
    ]
    if not matrices and source.hints.part is None and len({len(vector) for vector in vectors.values()}) == 1:
        return from_columns(source.name, list(vectors.items()))
    likely = [name for name in matrices if name.lower() in POINT_NAMES] or matrices
    name = choose_part(source, list(arrays), likely, "variable")
    rows = arrays[name].shape[:1]
    extras = {other: vector for other, vector in vectors.items() if other != name and vector.shape == rows}
    return _block(source, arrays[name], extras)


def _block(source: Source, array: Any, extras: Mapping[str, Any]) -> Table | Block:
    if array.dtype.names and array.ndim == 1:
        return from_columns(source.name, [(name, array[name]) for name in array.dtype.names])
    if isinstance(array, np.ndarray) and (array.ndim != 2 or array.dtype.kind not in "fiu" or not array.size):
        array = as_matrix(array, source.name)
    if array.shape[0] in (2, 3) and array.shape[1] > 10:
        note(f"{source.name}: a row is a point, so these are {array.shape[0]} points; if not, transpose them")
    return Block(array, extras, next((name for name in extras if name.lower() in _CLASS_NAMES), None))
