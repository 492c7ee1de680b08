"""Which rows belong to which group."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mebmodels.errors import InputError
from mebmodels.kernels.groups.batch import sort_rows
from mebmodels.plumbing.arrays import Indices


class Partition(NamedTuple):
    """Group g has the key keys[g] and the rows order[starts[g] : starts[g + 1]]."""

    keys: pd.Index
    starts: Indices
    order: Indices | None = None  # None: the rows are in order already

    def rows(self, first: int, last: int) -> Indices | slice:
        """Those of the groups first, …, last − 1."""
        stretch = slice(self.starts[first], self.starts[last])
        return stretch if self.order is None else self.order[stretch]

    def codes(self) -> Indices:
        """The group of each row."""
        codes = np.empty(self.starts[-1], np.int64)
        codes[self.rows(0, len(self.keys))] = np.repeat(np.arange(len(self.keys)), np.diff(self.starts))
        return codes


def by_lengths(keys: pd.Index, lengths: ArrayLike) -> Partition:
    """Groups that lie one after another."""
    return Partition(keys, np.append(0, np.cumsum(lengths)))


def by_codes(keys: pd.Index, codes: Indices) -> Partition:
    """Row i belongs to the group codes[i]."""
    partition = by_lengths(keys, np.bincount(codes))
    if (codes[1:] >= codes[:-1]).all():
        return partition
    order: Any = np.empty(len(codes), np.uint32 if len(codes) < 2**32 else np.int64)
    sort_rows(codes, partition.starts.copy(), order)
    return partition._replace(order=order)


def coded(by: Any, size: int, counted: str) -> tuple[pd.Index, Indices]:
    """The distinct keys in order of first appearance, and the number of each row's key among them."""
    keys = _as_index(by)
    if len(keys) != size:
        raise InputError(f"by has {len(keys)} keys, but there are {size} {counted}: the lengths must agree")
    missing = np.min(keys.codes, axis=0) < 0 if isinstance(keys, pd.MultiIndex) else pd.isna(keys)
    if missing.any():
        raise InputError(f"by has a missing key in row {missing.argmax()}; give it one, or leave the row out")
    if not isinstance(keys, pd.MultiIndex):
        try:
            codes, distinct = _factorized(keys.array if keys.dtype.kind not in "iufb" else np.asarray(keys))
        except TypeError as error:
            raise InputError(f"by must hold keys such as numbers, texts or tuples ({error})") from error
        return pd.Index(distinct, name=keys.name, tupleize_cols=False), codes
    codes = np.zeros(size, np.int64)
    for level, level_codes in zip(keys.levels, keys.codes, strict=True):
        codes = _factorized(codes * len(level) + level_codes)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return keys[firsts], codes


def _factorized(values: Any) -> tuple[Indices, Any]:
    """pandas' table would start with room for a key in every row, which is more than the data take."""
    codes, distinct = pd.factorize(values, size_hint=1024)
    return codes.astype(np.int64, copy=False), distinct


def _as_index(by: Any) -> pd.Index:
    if isinstance(by, pd.Index):
        return by
    if not pd.api.types.is_list_like(by, allow_sets=False) or isinstance(by, dict):
        raise InputError(f"by must have a key for each row, not {by!r:.60}; only a DataFrame's can be a name")
    if np.ma.isMaskedArray(by):
        by = np.where(np.ma.getmaskarray(by), np.array(None), by.data) if np.ma.is_masked(by) else by.data
    if getattr(by, "ndim", 1) > 2:
        raise InputError(f"by must have a key for each row, not the shape {by.shape}")
    if getattr(by, "ndim", 1) == 2:
        levels = (
            pd.MultiIndex.from_frame(by) if isinstance(by, pd.DataFrame) else pd.MultiIndex.from_arrays(by.T)
        )
        return levels if levels.nlevels > 1 else levels.get_level_values(0)
    return pd.Index(by, copy=False)
