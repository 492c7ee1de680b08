"""The ways in which a column holds its cells."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mebmodels.plumbing.arrays import Indices, Vector


class Lazy(Sequence[Any]):
    """A column whose plain numbers are at hand, and whose cells are fetched on request."""

    @property
    @abstractmethod
    def values(self) -> Vector:
        """NaN where the cell is not a plain number."""

    def with_marks(self) -> Iterable[Any]:
        """At least the cells that have a point or a comma."""
        return self


class Taken(Lazy):
    """Some rows of another column, perhaps repeated: a feature's name for each of its vertices."""

    def __init__(self, cells: Any, rows: Indices) -> None:
        self._cells, self._rows = cells, rows

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, row: Any) -> Any:
        return self._cells[int(self._rows[row])]

    @cached_property
    def values(self) -> Vector:
        at_hand = is_numeric(self._cells) or isinstance(self._cells, Lazy)
        if at_hand or len(self) > len(self._cells):
            return np.asarray(plain_numbers(self._cells)[self._rows], np.float64)
        return plain_numbers([self._cells[row] for row in self._rows.tolist()])


def is_numeric(cells: object) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu"


def plain_numbers(cells: Any) -> Vector:
    """The numbers that are written as Python writes them, and NaN for the rest."""
    if is_numeric(cells) or isinstance(cells, Lazy):
        return cells if is_numeric(cells) else cells.values
    try:
        if all(type(cell) is str and "_" not in cell for cell in cells):  # Python reads 1_0 as 10
            return np.fromiter(map(float, cells), np.float64, len(cells))
    except (TypeError, ValueError):
        pass
    return np.fromiter(map(_plain, cells), np.float64, len(cells))


def _plain(cell: Any) -> float:
    try:
        return (
            float(cell) if type(cell) in (int, float) or (type(cell) is str and "_" not in cell) else math.nan
        )
    except (ValueError, OverflowError):
        return math.nan


def sample_rows(size: int, count: int) -> Indices:
    """At most `count` row numbers, evenly spaced."""
    return np.arange(min(count, size)) * size // max(min(count, size), 1)


def as_text(cell: object) -> str:
    """A label as the file has it."""
    if isinstance(cell, float | np.floating):
        whole = -1e22 < cell < 1e22 and cell % 1 == 0
        return str(int(cell)) if whole else "" if math.isnan(cell) else str(cell)
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace").strip()
    return "" if cell is None else str(cell).strip()
