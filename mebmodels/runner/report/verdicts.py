"""Our value of each cell against the paper's, and the paper's claims tested on our runs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from statistics import linear_regression
from typing import NamedTuple

from mebmodels.errors import InputError
from mebmodels.plumbing.arithmetic import Formula
from mebmodels.reporting.words import counted
from mebmodels.runner.experiment import Claim, Column, Note, Reading, Row
from mebmodels.runner.measures import COUNTS, MACHINE_MEASURES
from mebmodels.runner.report.trials import range_of
from mebmodels.runner.report.values import Value, Values

VERDICTS = ("exact", "close", "inconclusive", "differs", "machine", "not-run")
AGREEING, APART = VERDICTS[:2], VERDICTS[2:4]
UNEXPLAINED = "unexplained"
CEILING = 0.25  # noise alone excuses no larger relative difference
_NOISY = "Within three standard errors, but more than 25% off: the figure varies too much to tell."

MEANINGS = {
    "exact": "equal at the precision printed.",
    "close": "a radius within 1e-7, a percentage within one point, a count within 10% or 1, another figure "
    "within 10%; or an average over random instances within both 25% and three standard errors.",
    "inconclusive": "such an average that is further off, but within three standard errors: no agreement.",
    "differs": "anything else. Its note gives the cause, which is shown, likely or unknown.",
    "shown": "an experiment found the cause to be enough to explain the difference, which does not rule out "
    "another. Trials do that by varying only what is known to differ from the paper's runs: rounding, seeds "
    "or data. A cause that merely fits is likely.",
    "machine": "a time or a memory figure, of which only the ranking of methods is judged.",
    "not-run": "left out at this scale, or stopped by a limit.",
    "reading": "a setting that the paper does not state, inferred because it fits, and judged on other seeds "
    "or rows than it was chosen on. Where there is one, its verdict counts even if it is the worse.",
}


class Inferred(NamedTuple):
    """Our value and verdict for a cell, under a setting that the paper does not state."""

    reading: Reading
    value: Value
    verdict: str


@dataclass(frozen=True)
class Judged:
    """A cell of the paper's table: our value, theirs and the verdict."""

    row: Row
    column: Column
    measure: str
    value: Value
    paper: dict[str, str] | None  # its line of the published values; an empty value is "out of memory"
    verdict: str
    note: str
    cause: str = ""
    evidence: str = ""  # what the note's trials gave
    inferred: Inferred | None = None
    trials: Sequence[Column] = ()  # that would test the note's cause
    meant: str = ""  # the published value, or what a misprint should read

    @property
    def published(self) -> str:
        return self.paper["published"] if self.paper else ""

    @property
    def whole_note(self) -> str:
        return f"{self.note} {self.evidence}".strip()


def verdict(measure: str, published: str, value: Value, paper_repetitions: int, random: bool = True) -> str:
    """Judge one figure. Only an average over `random` instances has a standard error.

    >>> [verdict("iterations", "100", Value(ours, 60, 10), 10) for ours in (120, 150, 200)]
    ['close', 'inconclusive', 'differs']
    """
    if value.mean is None:
        return "not-run"
    if measure in MACHINE_MEASURES or not published:
        return "machine"
    theirs, difference = float(published), abs(value.mean - float(published))
    if difference <= _half_digit(published):
        return "exact"
    if measure in ("radius", "objective", "lower_bound"):
        allowed = 1e-7 * theirs
    elif measure == "kept_percent":
        allowed = 1.0
    else:  # "within 1" would be no test of a figure that lies between 0 and 1
        allowed = max(0.1 * abs(theirs), 1.0 if measure in COUNTS else 0.0)
    if difference <= allowed * (1 + 1e-9):
        return "close"
    standard_error = (value.spread or 0) * math.sqrt(1 / value.repetitions + 1 / paper_repetitions)
    if random and difference <= 3 * standard_error:
        return "close" if difference <= CEILING * abs(theirs) else "inconclusive"
    return "differs"


def _half_digit(published: str) -> float:
    return 10.0 ** int(Decimal(published).as_tuple().exponent) / 2 * (1 + 1e-9)


def cells_of(values: Values) -> list[Judged]:
    """The paper's cells in its order, then ours that it does not have."""
    experiment, cells = values.experiment, []
    for line in experiment.published:
        row = next(row for row in experiment.rows if row.is_that_of(line))
        cells.append(_judged(values, row, values.columns[line["method"]], line))
    judged = {(cell.row, cell.column, cell.measure) for cell in cells}
    for row, column in product(experiment.rows, experiment.columns):
        for measure in (m for m in values.measures_of(column) if (row, column, m) not in judged):
            value = values.of(row, column, measure)
            cells.append(
                Judged(
                    row, column, measure, value, None, "not-run" if value.mean is None else "", value.remark
                )
            )
    return cells


def _judged(values: Values, row: Row, column: Column, line: dict[str, str]) -> Judged:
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

    def judge(its_column: Column, its_value: Value) -> str:
        return verdict(measure, meant, its_value, experiment.paper_repetitions, its_column.is_random_on(row))

    outcome, note, cause, evidence = judge(column, value), value.remark, "", ""
    fitting = erratum or next((one for one in notes if one.always or outcome in APART), None)
    trials = fitting.trials.get(column.label, []) if fitting and outcome == "differs" else []
    if outcome in APART and fitting:
        note, (cause, evidence) = fitting.text, _tried(fitting, trials, values, row, measure, meant)
    elif outcome in APART:
        note, cause = UNEXPLAINED if outcome == "differs" else _NOISY, "unknown"
    elif not note:
        note = (fitting.text if fitting else "") if line["published"] else "the paper ran out of memory"
    inferred = None
    for reading in experiment.readings:
        read = reading.columns.get(column.label)
        if read and meant and measure in read.measures and (row, read) in values.records:
            inferred = Inferred(reading, its := values.of(row, read, measure), judge(read, its))
    return Judged(row, column, measure, value, line, outcome, note, cause, evidence, inferred, trials, meant)


def _tried(
    note: Note, trials: list[Column], values: Values, row: Row, measure: str, meant: str
) -> tuple[str, str]:
    """Return a note's cause and its evidence. It is "shown" if the trials span the paper's figure."""
    if not (found := range_of(trials, values, row, measure) if trials else None):
        return "likely" if note.trials else note.cause, ""
    inside = found.low - _half_digit(meant) <= float(meant) <= found.high + _half_digit(meant)
    digits = max(3, len(Decimal(meant).as_tuple().digits))
    low, high = (f"{end:.{digits}g}" if abs(end) < 10**digits else f"{end:.0f}" for end in found[:2])
    evidence = f"{found.of} {low} to {high}: the paper's {meant} lies "
    if inside:
        return "shown", evidence + "within."
    if found.refutes:
        return "unknown", evidence + "outside, so chance does not explain it."
    return "likely", evidence + "outside."


def trials_wanted(values: Values) -> set[tuple[Row, Column]]:
    """Return the trials of the cells that differ from the paper."""
    if not any(note.trials for note in values.experiment.notes):
        return set()
    return {(cell.row, trial) for cell in cells_of(values) for trial in cell.trials}


def claim_outcome(claim: Claim, values: Values) -> dict[str, str]:
    """The claim, whether it `holds`, `does not hold` or was `not tested`, and what was observed."""
    rows = list(filter(claim.rows.has, values.experiment.rows))
    quantities = {row: quantity for row in rows if (quantity := _quantity(claim, values, row)) is not None}
    try:
        limits = [_limits(claim, values, row) for row in quantities]
    except InputError as error:
        return {"claim": claim.text, "outcome": "not tested", "observed": str(error)}
    found = _exponents(quantities, claim.growth) if claim.growth else list(quantities.values())
    if not found:
        return {"claim": claim.text, "outcome": "not tested", "observed": "too few of its rows were run"}
    # The limits of an exponent are numbers, and so the same in every row.
    inside = sum(low <= value <= high for value, (low, high) in zip(found, limits, strict=False))
    what = f"{claim.measure} of {claim.method}" + (f" over that of {claim.against}" if claim.against else "")
    what = f"the exponent in {claim.growth} of {what}" if claim.growth else what
    sides = zip(
        ("at least", "at most"), (claim.at_least, claim.at_most), zip(*limits, strict=True), strict=True
    )
    bounds = [
        f"{word} {bound} ({_span(its)})" if isinstance(bound, Formula) else f"{word} {bound:g}"
        for word, bound, its in sides
        if isinstance(bound, Formula) or math.isfinite(bound)
    ]
    # The rows on which a method is stopped are those on which a claim is likeliest to fail.
    columns = [values.columns[label] for label in (claim.method, claim.against) if label in values.columns]
    lost = sum(row not in quantities and any(values.is_cut_short(row, c) for c in columns) for row in rows)
    unknown = f"; {counted(lost, 'further row')} had a run that failed or was stopped" * bool(lost)
    observed = f"{what}: {_span(found)}; {' and '.join(bounds)} in {inside} of {len(found)} cases"
    why = claim.why if inside < len(found) else ""
    return {
        "claim": claim.text,
        "outcome": "does not hold" if inside < len(found) else "not tested" if lost else "holds",
        "observed": observed + unknown,
        **({"why": why} if why else {}),
    }


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (min(values), max(values))))


def _limits(claim: Claim, values: Values, row: Row) -> tuple[float, float]:
    """The claim's two limits in one row. A formula's eps is the one that the method ran with."""
    at: dict[str, float] = {"points": row.points, "dim": row.dim}
    if used := [run["eps"] for run in values.records[row, values.columns[claim.method]] if "eps" in run]:
        at["eps"] = used[0]
    low, high = (b(**at) if isinstance(b, Formula) else b for b in (claim.at_least, claim.at_most))
    return low, high


def _count_past_the_limit(claim: Claim, values: Values, row: Row) -> float | None:
    """The mean count of runs that were cut short, if even that breaks the claim's upper limit."""
    counts = [run.get(claim.measure) for run in values.records.get((row, values.columns[claim.method]), [])]
    if not counts or None in counts:
        return None
    mean = sum(filter(None, counts)) / len(counts)
    with suppress(InputError):
        if mean > _limits(claim, values, row)[1]:
            return mean
    return None


def _quantity(claim: Claim, values: Values, row: Row) -> float | None:
    value = values.of(row, values.columns[claim.method], claim.measure).mean
    if value is None and claim.measure in ("iterations", "passes") and not (claim.against or claim.growth):
        return _count_past_the_limit(claim, values, row)
    if value is None or claim.against is None:
        return value
    if claim.against in values.columns:
        other = values.of(row, values.columns[claim.against], claim.measure).mean
    else:
        other = 8 * row.points * row.dim / 2**20  # the data, in MB
    if other is None:
        return None
    return value / other if other else math.inf if value else 1.0


def _exponents(quantities: dict[Row, float], along: str) -> list[float]:
    """The slope on log–log axes, for each series of at least three rows that differ only in this size."""
    series: dict[object, list[tuple[float, float]]] = {}
    for row, quantity in quantities.items():
        if 0 < quantity < math.inf:
            others = (row.label, row.eps, row.dim if along == "points" else row.points)
            series.setdefault(others, []).append((math.log(getattr(row, along)), math.log(quantity)))
    return [
        linear_regression(*zip(*line, strict=True)).slope for line in series.values() if len(dict(line)) >= 3
    ]
