"""DataFrames, and other named columns."""

from typing import Any

import numpy as np

from mebmodels.errors import InputError
from mebmodels.readers.source import require_room
from mebmodels.readers.table import Table, is_numeric


def from_frame(frame: Any, name: str = "the DataFrame") -> Table:
    """A named index is a column too, so that it can give the labels."""
    columns = [(str(title), _cells(frame.iloc[:, position])) for position, title in enumerate(frame.columns)]
    table = from_columns(name, columns)
    if list(frame.columns) == list(range(len(table.columns))) and all(map(is_numeric, table.columns)):
        table.coordinates = list(range(len(table.columns)))  # a bare array
    for level, title in enumerate(frame.index.names):
        if title is not None:
            cells = _cells(frame.index.get_level_values(level))
            table.add(str(title), cells)
            table.roles[len(table.columns) - 1] = "id"
    return table


def from_columns(source: str, columns: list[tuple[str, Any]]) -> Table:
    """A column of lists of numbers, such as embeddings, becomes a column for each position in them."""
    table, vectors = Table(source, [], []), []
    for name, cells in columns:
        first: Any = None if is_numeric(cells) else next((cell for cell in cells if cell is not None), None)
        if not _is_vector(first):
            table.add(name.strip(), cells)
            continue
        for row, cell in enumerate(cells):
            if cell is not None and not (
                isinstance(cell, list | tuple | np.ndarray) and len(cell) == len(first)
            ):
                cause = (
                    f"a list of {len(first)} numbers is expected, as in the rows above: the table is ragged"
                )
                raise InputError(f"{source}, row {row}, column {name!r}: {cause}")
        require_room(8 * len(cells) * len(first), source)
        if all(is_numeric(cell) for cell in cells):
            parts: Any = np.stack(cells).T
        else:
            parts = zip(*([None] * len(first) if cell is None else cell for cell in cells), strict=True)
        vectors.append([table.add(f"{name}[{position}]", part) for position, part in enumerate(parts)])
    if len(vectors) == 1:
        table.roles = dict.fromkeys(vectors[0], "vector")
    return table


def _is_vector(cell: Any) -> bool:
    if not isinstance(cell, list | tuple | np.ndarray) or getattr(cell, "ndim", 1) != 1:
        return False
    return any(isinstance(item, int | float | np.number) for item in cell)


def _cells(series: Any) -> Any:
    if series.dtype.kind in "fiu":
        plain = isinstance(series.dtype, np.dtype)
        return series.to_numpy() if plain else series.to_numpy(np.float64, na_value=np.nan)
    if series.dtype.kind == "c":
        raise InputError(f"the column {series.name!r} has complex numbers; they must be real")
    return [None if missing else cell for cell, missing in zip(series.tolist(), series.isna(), strict=True)]
