"""What every tabular format is read into: named columns of cells, and where each row came from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mebmodels.data.rows import spread_sample
from mebmodels.errors import InputError
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.readers.notation import kind_of, marks_shown, parse
from mebmodels.readers.source import listed, note

_SAMPLE, _GLANCE = 500, 20  # cells that tell the kind of a column, and usually its decimal mark


def by_row(row: int) -> str:
    return f"row {row}"


@dataclass
class Table:
    """A column is an array of numbers, or a sequence of texts, numbers and None."""

    source: str
    names: list[str] | None  # None: there is no header
    columns: list[Any]
    place: Callable[[int], str] = by_row
    coordinates: list[int] | None = None  # where the format itself says which they are
    labels: int | None = None  # likewise
    roles: dict[int, str] = field(default_factory=dict)  # "id" or "vector", whatever the name suggests
    decimal: str | None = None  # None: the cells must show it
    semicolons: bool = False
    _marks: dict[int, tuple[set[str], list[str]]] = field(default_factory=dict)

    @classmethod
    def of_matrix(
        cls, source: str, matrix: Matrix, names: Sequence[str] | None = None, **more: Any
    ) -> "Table":
        """Every column is a coordinate."""
        every = list(range(matrix.shape[1]))
        return cls(source, None if names is None else list(names), list(matrix.T), coordinates=every, **more)

    def add(self, name: str, cells: Any) -> int:
        self.names = self.names or [""] * len(self.columns)
        self.names.append(name)
        self.columns.append(cells)
        return len(self.columns) - 1

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def title(self, column: int) -> str:
        """Its name, or else its position."""
        return listed([self.names[column] if self.names and self.names[column] else column])

    def cell_error(self, row: int, column: int, cause: str) -> InputError:
        position = "" if self.names and self.names[column] else " (from 0)"
        return InputError(f"{self.source}, {self.place(row)}, column {self.title(column)}{position}: {cause}")

    def kind(self, column: int) -> str:
        """It is "number" if at least half of the filled cells are, else "text" or "empty"."""
        cells = self.columns[column]
        if is_numeric(cells):
            return "number" if len(cells) and not (np.isnan(cells[0]) and np.isnan(cells).all()) else "empty"
        if hasattr(cells, "values") and np.isnan(cells.values).mean() <= 0.5:
            return "number"
        kinds = [kind_of(cell) for cell in self._sample(column, _SAMPLE)]
        if set(kinds) <= {"missing"}:
            kinds = [kind_of(cell) for cell in cells]
        if set(kinds) <= {"missing"}:
            return "empty"
        return "number" if kinds.count("number") >= kinds.count("text") else "text"

    def numbers(self, column: int, rows: int) -> Vector:
        """The first rows of a column, with NaN for missing values. Any other cell is an error."""
        cells = self.columns[column]
        if is_numeric(cells):
            values = cells[:rows]
        else:
            decimal = self.decimal_mark(column)
            values = _plain_numbers(cells, rows) if decimal == "." else np.full(rows, math.nan)
            for row in np.flatnonzero(np.isnan(values)).tolist():
                value = parse(cells[row], decimal)
                if value is None:
                    hint = f" (if this is the header, see {'--skip' if self.names else '--header'})" * (
                        row == 0
                    )
                    raise self.cell_error(row, column, f"{listed([repr(cells[row])])} is not a number{hint}")
                values[row] = value
        if (infinite := np.isinf(values)).any():
            raise self.cell_error(int(infinite.argmax()), column, "an infinity; every value must be finite")
        return values

    def texts(self, column: int) -> list[str]:
        return [_as_text(cell) for cell in self.columns[column]]

    def decimal_mark(self, column: int) -> str:
        """The one that the column shows, or else the rest of the table."""
        if self.decimal:
            return self.decimal
        shown, doubtful = self._shown(column)
        if doubtful and not shown:
            others = (other for other in range(len(self.columns)) if self.kind(other) == "number")
            shown = set().union(*(self._shown(other)[0] for other in others))
        if len(shown) == 1:
            return min(shown)
        cells = self.columns[column]
        whole = doubtful and self.semicolons and any(str(cell).strip("+- ").isdigit() for cell in cells)
        if doubtful and (whole or shown or any("," in cell for cell in doubtful)):
            cause = f"{doubtful[0]!r} may be {parse(doubtful[0], '.'):g} or {parse(doubtful[0], ','):g}"
            row = list(cells).index(doubtful[0])
            raise self.cell_error(row, column, f"{cause}; settle it with --decimal . or --decimal ,")
        if doubtful and self.semicolons:
            note(f"{self.source}: the point in {doubtful[0]!r} is read as a decimal mark (see --decimal)")
        return "."

    def _shown(self, column: int) -> tuple[set[str], list[str]]:
        if column not in self._marks:
            cells = self.columns[column]
            shown, doubtful = marks_shown(self._sample(column, _GLANCE))
            if shown != {"."} and not is_numeric(cells):
                more = marks_shown(_unparsed(cells))
                shown, doubtful = more[0] or shown, more[1] or doubtful
            self._marks[column] = shown, doubtful
        return self._marks[column]

    def _sample(self, column: int, count: int) -> list[Any]:
        cells = self.columns[column]
        return [cells[row] for row in spread_sample(len(cells), count).tolist()] if len(cells) else []


def is_numeric(cells: Any) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu"


def _unparsed(cells: Any) -> Any:
    """The cells of a scanned column that are not plain numbers, or else all."""
    if not hasattr(cells, "values"):
        return cells
    return (cells[row] for row in np.flatnonzero(np.isnan(cells.values)).tolist())


def _plain_numbers(cells: Any, rows: int) -> Vector:
    """The numbers that can be had at once, and NaN for the rest."""
    if hasattr(cells, "values"):
        return cells.values[:rows]
    try:
        if "_" not in "".join(cells):  # Python reads 1_0 as 10
            return np.fromiter(map(float, cells), np.float64, rows)
    except (TypeError, ValueError):
        pass
    return np.full(rows, math.nan)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell).strip()
