"""Our value of each cell against the paper's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations, product

from mebmodels.runner.experiment import COUNTS, MACHINE_MEASURES, Column, Row
from mebmodels.runner.published import is_cell_of
from mebmodels.runner.report.cells import Value, Values

VERDICTS = ("exact", "close", "differs", "machine", "not-run")
UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class Cell:
    row: Row
    column: Column
    measure: str
    value: Value
    paper: dict[str, str] | None  # its line of the published values; an empty value is "out of memory"
    verdict: str
    note: str

    @property
    def published(self) -> str:
        return self.paper["published"] if self.paper else ""


def verdict(measure: str, published: str, value: Value, paper_repetitions: int) -> str:
    if value.mean is None:
        return "not-run"
    if measure in MACHINE_MEASURES or not published:
        return "machine"
    theirs, last_digit = float(published), 10.0 ** int(Decimal(published).as_tuple().exponent)
    difference = abs(value.mean - theirs)
    if difference <= last_digit / 2 * (1 + 1e-9):
        return "exact"
    if measure in ("radius", "lower_bound"):
        allowed = 1e-7 * theirs
    elif measure == "kept_percent":
        allowed = 1.0
    else:  # "within 1" would be no test of a figure that lies between 0 and 1
        allowed = max(0.1 * abs(theirs), 1.0 if measure in COUNTS else 0.0)
    standard_error = (value.spread or 0) * math.sqrt(1 / value.repetitions + 1 / paper_repetitions)
    return "close" if difference <= max(allowed, 3 * standard_error) else "differs"


def cells_of(values: Values) -> list[Cell]:
    """The paper's cells in its order, then ours that it does not have."""
    experiment, cells = values.experiment, []
    for line in experiment.published:
        row = next(row for row in experiment.rows if is_cell_of(row, line))
        cells.append(_judged(values, row, values.columns[line["method"]], line))
    judged = {(cell.row, cell.column, cell.measure) for cell in cells}
    for row, column in product(experiment.rows, experiment.columns):
        for measure in (m for m in column.measures if (row, column, m) not in judged):
            value = values.of(row, column, measure)
            cells.append(
                Cell(row, column, measure, value, None, "not-run" if value.mean is None else "", value.remark)
            )
    return cells


def _judged(values: Values, row: Row, column: Column, line: dict[str, str]) -> Cell:
    measure, experiment = line["measure"], values.experiment
    value = values.of(row, column, measure)
    notes = [
        candidate
        for candidate in experiment.notes
        if column.label in (candidate.methods or [column.label])
        and measure in (candidate.measures or [measure])
        and candidate.rows.has(row)
    ]
    erratum = next((candidate for candidate in notes if candidate.should_read is not None), None)
    meant = str(erratum.should_read) if erratum else line["published"]
    outcome, note = verdict(measure, meant, value, experiment.paper_repetitions), value.remark
    fitting = (candidate.text for candidate in notes if candidate.always or outcome == "differs")
    if erratum:
        note = note or erratum.text
    elif outcome == "differs":
        note = next(fitting, UNEXPLAINED)
    elif not note:
        note = next(fitting, "") if line["published"] else "the paper ran out of memory"
    return Cell(row, column, measure, value, line, outcome, note)


def ranking(cells: list[Cell]) -> tuple[int, int]:
    """Of the pairs of methods that the paper ranks by time or memory in a row, how many we rank alike."""
    groups: dict[tuple[Row, str], list[tuple[float, float]]] = {}
    for cell in cells:
        if cell.measure in MACHINE_MEASURES and cell.published and cell.value.mean is not None:
            first = [(1.0, 1.0)] if cell.measure == "time_ratio" else []  # the baseline
            groups.setdefault((cell.row, cell.measure), first).append(
                (float(cell.published), cell.value.mean)
            )
    outcomes = list(_agreements(list(groups.values())))
    return sum(outcomes), len(outcomes)


def _agreements(groups: list[list[tuple[float, float]]]) -> Iterator[bool]:
    for group in groups:
        for (theirs, ours), (their_other, our_other) in combinations(group, 2):
            if theirs != their_other:
                yield (theirs < their_other) == (ours < our_other)
