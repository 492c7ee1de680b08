"""Cells that hold several numbers: each position in them becomes a column."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mebmodels.readers.cells import is_numeric
from mebmodels.readers.forms import form_of, items
from mebmodels.readers.names import AXES, role, speaks_of
from mebmodels.readers.notation import kind_of
from mebmodels.readers.quantities import quantity
from mebmodels.readers.source import listed, require_room
from mebmodels.readers.table import Table


def with_lists_spread(table: Table, whole: set[int] | frozenset[int] = frozenset()) -> Table:
    """The columns in `whole` stay as they are: they are labels or keys."""
    spread = {
        column: members
        for column in table.irregular()
        if column not in whole and _holds_lists(table, column) and (members := _members(table, column))
    }
    if not spread:
        return _named_by_keys(table)
    result = replace(table, names=[], columns=[], roles={}, forms={}, doubts={}, bulk=None)
    moved = {}
    for column, cells in enumerate(table.columns):
        name = table.name(column)
        if column not in spread:
            moved[column] = result.add(name, cells)
            continue
        axes = _axes(name, spread[column])
        for position, member in enumerate(spread[column]):
            added = result.add(f"{name or f'list{column}'}[{position}]", member)
            result.roles[added] = (
                "aside" if speaks_of(name, "aside") else axes[position] if axes else "vector"
            )
    result.roles |= {moved[column]: found for column, found in table.roles.items() if column in moved}
    result.doubts = {moved[column]: error for column, error in table.doubts.items()}
    result.forms = dict.fromkeys(result.doubts, "unclear")
    if table.coordinates is not None:
        result.coordinates = [moved[column] for column in table.coordinates if column in moved]
    result.labels = None if table.labels is None else moved.get(table.labels)
    return result


def _holds_lists(table: Table, column: int) -> bool:
    """Where the comma is the decimal mark, (1,5) is an accountant's −1.5."""
    if table.form(column) != "list":
        return False
    if table.decimal == "," and all(kind_of(cell) != "text" for cell in table.columns[column]):
        table.forms[column] = "number"
        return False
    if (
        table.semicolons
        and not table.decimal
        and all(kind_of(cell) != "text" for cell in table.columns[column])
    ):
        cause = f"{table.columns[column][0]!r} may be a pair (--decimal .) or a negative number (--decimal ,)"
        table.forms[column], table.doubts[column] = "unclear", table.cell_error(0, column, cause)
        return False
    return True


def _members(table: Table, column: int) -> list[Any]:
    """A column for each position, or none if the lists differ in length."""
    cells = table.columns[column]
    lists = [items(cell) for cell in cells]
    others = (other for other in range(len(table.columns)) if table.is_single(other))
    if (
        not table.names
        and isinstance(cells[0], str)
        and cells[0].strip()[-1:].isdigit()
        and any(True for _ in others)
    ):
        cause = f"{listed([repr(cells[0])])} holds several numbers; see --separator and --columns"
        table.forms[column], table.doubts[column] = "unclear", table.cell_error(0, column, cause)
        return []
    length = next(len(found) for found in lists if found is not None)
    for row, found in enumerate(lists):
        if form_of(cells[row]) != "missing" if found is None else len(found) != length:
            cause = f"{listed([repr(cells[row])])} is not a list of {length} numbers, so the table is ragged"
            table.forms[column] = "unclear"
            table.doubts[column] = table.cell_error(row, column, f"{cause}; --columns can leave it out")
            return []
    require_room(8 * len(lists) * length, table.source)
    if all(map(is_numeric, lists)):
        return list(np.stack(lists).T)  # type: ignore[arg-type]
    return list(zip(*([None] * length if found is None else found for found in lists), strict=True))


def _axes(name: str, members: list[Any]) -> list[str] | None:
    """Which member is which, if their keys or the name of the list say so."""
    keys = [role(found.key) if (found := quantity(member[0])) else None for member in members[:4]]
    if len(members) <= 3 and all(key in AXES for key in keys):
        return [key or "" for key in keys]
    order = [word.replace("lng", "lon") for word in re.findall("lat|lon|lng", name.lower())]
    return order if len(members) == 2 and sorted(order) == ["lat", "lon"] else None


def _named_by_keys(table: Table) -> Table:
    """Rows such as x=1 y=2 have their header in every cell."""
    if table.names is None and table.bulk is None and len(table):
        keys = [found.key if (found := quantity(cells[0])) else "" for cells in table.columns]
        table.names = keys if any(keys) else None
    return table
