"""Rows that are read a block at a time: from a Dask array, a memory-mapped file or any other source."""

import mmap
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar

import numpy as np

from mebmodels.data.checks import as_numbers, read_only, require_length, require_shape
from mebmodels.data.storage import is_dask, mapping_of, needs_dense
from mebmodels.errors import InputError
from mebmodels.plumbing.arrays import Indices, Matrix

Summary = TypeVar("Summary")

BLOCK_VALUES = 2**21  # 16 MB of doubles
_FAN_IN = 8  # summaries that one task merges


class Block(NamedTuple):
    """Some rows in memory, in the user's units."""

    numbers: Indices  # their row numbers in the whole, in order
    data: Matrix
    column: Any  # their radii or weights, or None

    @classmethod
    def starting_at(cls, first: int, data: Matrix, column: Any) -> "Block":
        return cls(np.arange(first, first + len(data)), data, column)

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        """Every row once, in order."""
        numbers, data, column = (
            None if parts[0] is None else np.concatenate(parts) for parts in zip(*blocks, strict=True)
        )
        assert numbers is not None and data is not None
        return cls(numbers, data, column).take(np.unique(numbers, return_index=True)[1])

    def take(self, positions: Indices) -> "Block":
        column = None if self.column is None else self.column[positions]
        return Block(self.numbers[positions], self.data[positions], column)


@dataclass(frozen=True, repr=False)
class Chunks:
    """`read(*part)` yields the blocks of one part. No part is empty."""

    storage: ClassVar[str] = "chunked"
    shape: tuple[int, int]
    read: Callable[..., Iterable[Block]]
    parts: Sequence[tuple[Any, ...]]
    column: Any = None  # the radii or weights that the blocks carry, or their name in the files
    lazy: bool = False  # the parts hold Dask's delayed values
    portable: bool = False  # a cluster's workers can read the parts themselves

    def summarise(self, summary_of: Callable[[Block], Summary], merge: Callable[..., Summary]) -> Summary:
        """One pass. Each block is summed up where it is read, and only summaries travel."""
        if not (self.lazy or (self.portable and _has_cluster())):
            return reduce(merge, (_scan(self.read, summary_of, merge, *part) for part in self.parts))
        from dask import delayed

        tasks = [delayed(_scan)(self.read, summary_of, merge, *part) for part in self.parts]
        while len(tasks) > 1:
            tasks = [delayed(merge)(*tasks[i : i + _FAN_IN]) for i in range(0, len(tasks), _FAN_IN)]
        return tasks[0].compute()

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise needs_dense("the points", "chunked")

    def __repr__(self) -> str:
        return f"Chunks(shape={self.shape}, parts={len(self.parts)})"


def as_chunks(values: Any, name: str, column: Any = None, column_name: str | None = None) -> Chunks:
    """The rows with their radii or weights, if these have a name. Nothing is read yet."""
    if isinstance(values, Chunks):
        if column is not values.column or (column_name and column is None):
            raise InputError(
                "rows from files keep the weights or radii that they were read with; "
                "call meb.read again, with the ones that you want"
            )
        return values
    _require_known_shape(values, name)
    require_shape(values.shape, name)
    if column_name:
        if is_dask(column):
            _require_known_shape(column, column_name)
        elif not isinstance(column, np.memmap):
            column = as_numbers(column, column_name)
        column = require_length(column, column_name, values.shape[0], name)
        column = column if is_dask(column) else read_only(column)
    if is_dask(values):
        return _dask_chunks(values, column)
    step = block_rows(values.shape[1])
    parts = [
        (first, values[first : first + step], None if column is None else column[first : first + step])
        for first in range(0, len(values), step)
    ]
    return Chunks(values.shape, _copied, parts, column)


def block_rows(dim: int) -> int:
    """Short rows count as longer ones, since a pass keeps a few numbers for each."""
    return max(BLOCK_VALUES // max(dim, 8), 1)


def _dask_chunks(values: Any, column: Any) -> Chunks:
    import dask.array

    if values.numblocks[1] > 1:
        values = values.rechunk({0: "auto", 1: -1})
    lengths = values.chunks[0]
    columns: Any = [None] * len(lengths)
    if is_dask(column):
        columns = column.rechunk((lengths,)).to_delayed()
    elif column is not None:
        columns = dask.array.from_array(column, (lengths,), name=False).to_delayed()
    firsts = np.cumsum([0, *lengths[:-1]]).tolist()
    parts = zip(firsts, values.to_delayed().ravel(), columns, strict=True)
    kept = [part for part, length in zip(parts, lengths, strict=True) if length]
    return Chunks(values.shape, _whole, kept, column, lazy=True)


def _require_known_shape(values: Any, name: str) -> None:
    if is_dask(values) and not hasattr(values, "numblocks"):
        found = type(values).__name__
        raise InputError(f"{name} is a Dask {found}; pass an array, as from .to_dask_array(lengths=True)")
    if np.isnan(values.shape).any():
        raise InputError(f"{name} has chunks of unknown size; call its compute_chunk_sizes() first")


def _whole(first: int, data: Matrix, column: Any) -> Iterator[Block]:
    yield Block.starting_at(first, data, column)


def _copied(first: int, data: Matrix, column: Any) -> Iterator[Block]:
    yield Block.starting_at(
        first, _copy_and_release(data), None if column is None else _copy_and_release(column)
    )


def _copy_and_release(view: Any) -> Matrix:
    """Mapped pages count as this process's memory until they are given back.

    Those of a copy-on-write map may hold the user's changes, so they stay. So do all on a system without
    `madvise`, which takes them back by itself when memory runs short.
    """
    copy, mapping = np.array(view), mapping_of(view)
    if mapping and view.mode != "c" and hasattr(mmap, "MADV_DONTNEED"):
        mapping.madvise(mmap.MADV_DONTNEED)
    return copy


def _scan(
    read: Callable[..., Iterable[Block]],
    summary_of: Callable[[Block], Summary],
    merge: Callable[..., Summary],
    *part: Any,
) -> Summary:
    return reduce(merge, map(summary_of, read(*part)))


def _has_cluster() -> bool:
    if not (distributed := sys.modules.get("distributed")):
        return False
    try:
        distributed.default_client()
    except ValueError:
        return False
    return True
