"""A table → a problem."""

import math
import re
from functools import partial
from typing import Any

import numpy as np

from mebmodels.data.checks import LARGEST_WHOLE
from mebmodels.errors import InputError
from mebmodels.plumbing.arrays import Indices, Vector
from mebmodels.problems.balls import Balls
from mebmodels.problems.base import Problem
from mebmodels.problems.points import Points
from mebmodels.problems.weighted import WeightedPoints
from mebmodels.readers.columns import Choice, Wanted, choose_columns
from mebmodels.readers.notation import parse
from mebmodels.readers.source import listed, note
from mebmodels.readers.table import Table, by_row

_SUMMARY = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|mean|average|avg)\b.{0,12}", re.IGNORECASE)
_SURELY_COUNTING = 8  # so many rows hardly run 1, 2, 3, … by chance; beside fractions, half suffice


def assemble(table: Table, wanted: Wanted) -> Problem:
    if not len(table):
        raise InputError(f"{table.source} is empty: it has no rows of data")
    names = table.names or [""] * len(table.columns)
    if wanted.labels is None:
        wanted = wanted._replace(labels=table.labels)
    choice = choose_columns(
        table.source, names, table.kind, wanted, table.coordinates, partial(counts_rows, table), table.roles
    )
    size = len(table) - _ends_in_summary(table, choice)
    needed = [column for column in (*choice.coordinates, choice.weights, choice.radii) if column is not None]
    values = {column: table.numbers(column, size) for column in needed}
    rows = _complete_rows(table, values, wanted.drop_missing)
    if len(rows) < size:
        values = {column: numbers[rows] for column, numbers in values.items()}

    for column, numbers in values.items():
        if LARGEST_WHOLE < abs(numbers[0]) < 1e20 and np.ptp(numbers) < 1e-3 * abs(numbers[0]):
            step = math.ulp(numbers[0])
            note(
                f"{table.source}: column {table.title(column)} is rounded to steps of {step:g}; "
                "subtract an offset"
            )

    def require(holds: Any, column: int, rule: str) -> None:
        if not holds.all():
            failing = np.flatnonzero(~holds)
            places = [f"{_row_and_place(table, rows[i])} has {values[column][i]:g}" for i in failing[:12]]
            found = listed(places, total=len(failing))
            raise InputError(f"{table.source}, column {table.title(column)}: {rule}, but {found}")

    problem: Problem
    if wanted.geo:
        from mebmodels.problems.geo import GeoPoints

        lat, lon = choice.coordinates
        require(abs(values[lat]) <= 90, lat, "latitudes (--columns LAT,LON) must lie between -90 and 90")
        require(abs(values[lon]) <= 360, lon, "longitudes must lie between -360 and 360")
        problem = GeoPoints(values[lat], values[lon])
    else:
        points = np.stack([values[column] for column in choice.coordinates]).T
        if choice.weights is not None:
            require(values[choice.weights] > 0, choice.weights, "weights must be positive")
            problem = WeightedPoints(points, values[choice.weights])
        elif choice.radii is not None:
            require(values[choice.radii] >= 0, choice.radii, "radii must not be negative")
            problem = Balls(points, values[choice.radii])
        else:
            problem = Points(points, check_finite=False)
    if all(titles := [names[column] for column in choice.coordinates]):
        problem.columns = titles
    if choice.labels is not None:
        texts = table.texts(choice.labels)
        problem.labels = [texts[row] for row in rows.tolist()]
    elif len(rows) < size:  # the result's row numbers no longer match the file's
        problem.labels = [table.place(row) for row in rows.tolist()]
    return problem


def _row_and_place(table: Table, row: int) -> str:
    return by_row(row) if table.place is by_row else f"{table.place(row)} ({by_row(row)})"


def _complete_rows(table: Table, values: dict[int, Vector], drop_missing: bool) -> Indices:
    missing = np.logical_or.reduce([np.isnan(numbers) for numbers in values.values()])
    if missing.any():
        rows = np.flatnonzero(missing)
        places = [
            f"{table.place(row)} (column {next(table.title(c) for c in values if np.isnan(values[c][row]))})"
            for row in rows[:12].tolist()
        ]
        found = f"missing values (empty or NaN) in {listed(places, total=len(rows))}"
        if missing.all():
            raise InputError(f"{table.source} has no complete row: {found}; see --columns")
        if not drop_missing:
            raise InputError(f"{table.source} has {found}; --drop-missing leaves such rows out")
        note(f"{table.source}: dropped {len(rows)} of {len(missing)} rows for {found}")
    return np.flatnonzero(~missing)


def counts_rows(table: Table, column: int) -> bool:
    """Whether the first column is a saved index: alone in having no name, or running 1, 2, 3, …"""
    if column + 1 == len(table.columns) or any(table.kind(left) != "empty" for left in range(column)):
        return False
    if table.names and not table.names[column] and table.names[column + 1]:
        return True
    cells = table.columns[column]
    first = parse(cells[0])
    if first not in (0, 1) or len(cells) < 3 or parse(cells[-1]) != first + len(cells) - 1:
        return False
    if not np.array_equal(table.numbers(column, len(cells)), first + np.arange(len(cells))):
        return False
    others = [other for other in range(column + 1, len(table.columns)) if table.kind(other) == "number"]
    fractions = any((parse(table.columns[other][1]) or 0.0) % 1 for other in others)
    if len(others) > 1 and len(cells) >= _SURELY_COUNTING // (2 if fractions else 1):
        return True
    if others:
        note(f"{table.source}: column {table.title(column)} may be a row number; --columns can leave it out")
    return False


def _ends_in_summary(table: Table, choice: Choice) -> bool:
    """Whether the last row is the total or the mean of the others, and says so."""
    last = len(table) - 1
    if last < 2 or table.coordinates is not None:
        return False
    cells = [column[last] for column in table.columns]
    label = next((cell for cell in cells if isinstance(cell, str) and _SUMMARY.fullmatch(cell.strip())), None)
    matches = []
    for column in choice.coordinates:
        value = parse(cells[column], table.decimal_mark(column)) if label else parse(cells[column])
        if value is not None and math.isfinite(value):
            above = table.numbers(column, last)
            with np.errstate(over="ignore", invalid="ignore"):
                total, tolerance = float(np.nansum(above)), 1e-3 * abs(value)
            sums = abs(value - total) <= tolerance
            matches.append(sums or (label is not None and abs(value - total / last) <= tolerance))
            if not (label or sums):
                return False
    if label and any(matches):
        note(f"{table.source}: left out {table.place(last)}, {label!r}, which sums up the rows above it")
        return True
    if label or (matches and last >= _SURELY_COUNTING):
        note(f"{table.source}: {table.place(last)} is read as a point; if it is a total, delete it")
    return False
