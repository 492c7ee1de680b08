"""A table in the paper's layout: a line for each instance, a column for each measure and method."""

from decimal import Decimal
from typing import Any

from mebmodels.runner.experiment import MACHINE_MEASURES, Experiment, Row
from mebmodels.runner.report.cells import Values
from mebmodels.runner.report.verdicts import Cell

Grid = dict[str, Any]  # "header": [text], "rows": [[[text, verdict]]]

MARKS = {"exact": " =", "close": " ≈", "differs": " ≠"}
LEGEND = "Against the paper: = exact, ≈ close, ≠ differs, – not run. Times and memory depend on the machine."


def side_by_side(experiment: Experiment, cells: list[Cell]) -> Grid:
    """Where there are published values, each instance has two lines: theirs, then ours."""
    places = [
        (m, column) for m in experiment.measures for column in experiment.columns if m in column.measures
    ]
    at = {(cell.row, cell.measure, cell.column): cell for cell in cells}
    keys = _keys(experiment)
    names = [
        c.label if len(experiment.measures) == 1 else f"{c.label} {m.replace('_', ' ')}" for m, c in places
    ]
    lines = []
    for row in _rows_run(experiment):
        line = [at[row, measure, column] for measure, column in places]
        start, ours = _start(row, keys), [[_ours(cell), cell.verdict] for cell in line]
        if experiment.published:
            theirs = [[cell.published or ("no memory" if cell.paper else ""), ""] for cell in line]
            lines += [[*start, ["paper", ""], *theirs], [*[["", ""]] * len(keys), ["ours", ""], *ours]]
        else:
            lines.append(start + ours)
    return {"header": [*keys, *(["source"] if experiment.published else []), *names], "rows": lines}


def errors(values: Values) -> Grid:
    """The exact radius, and by how much each method's certified radius exceeds it at worst."""
    experiment = values.experiment
    rows, keys = _rows_run(experiment), _keys(experiment)
    columns = [c for c in experiment.columns if any(values.worst_error(row, c) is not None for row in rows)]
    lines = [
        [
            *_start(row, keys),
            [_number(values.exact_radius(row), ".10g"), ""],
            *([_number(values.worst_error(row, column), ".1e"), ""] for column in columns),
        ]
        for row in rows
    ]
    return {"header": [*keys, "exact radius", *(column.label for column in columns)], "rows": lines}


def texts(grid: Grid) -> tuple[list[str], list[list[str]]]:
    return grid["header"], [[text + MARKS.get(verdict, "") for text, verdict in row] for row in grid["rows"]]


def _rows_run(experiment: Experiment) -> list[Row]:
    return [row for row in experiment.rows if row not in experiment.left_out]


def _keys(experiment: Experiment) -> list[str]:
    several = len({row.label for row in experiment.rows}) > 1
    return ["instance"] * several + ["dim", "points"] + ["eps"] * any(row.eps for row in experiment.rows)


def _start(row: Row, keys: list[str]) -> list[list[str]]:
    known = {
        "instance": row.label,
        "dim": str(row.dim),
        "points": str(row.points),
        "eps": _number(row.eps, "g"),
    }
    return [[known[key], ""] for key in keys]


def _ours(cell: Cell) -> str:
    """With the digits that the paper prints."""
    mean = cell.value.mean
    if (
        mean is None
        or not cell.published
        or cell.measure in MACHINE_MEASURES
        or "e" in cell.published.lower()
    ):
        digits = 10 if cell.measure in ("radius", "lower_bound") else 3
        return _number(mean, ".0f" if mean and 10**digits <= mean + 0.5 < 1e12 else f".{digits}g")
    return _number(mean, f".{-int(Decimal(cell.published).as_tuple().exponent)}f")


def _number(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)
