"""The content of report.json: an experiment's table in the paper's layout, its verdicts and its notes."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from mebmodels.reporting.words import counted, listed
from mebmodels.runner.experiment import CAUSES, Experiment, Row
from mebmodels.runner.measures import MACHINE_MEASURES
from mebmodels.runner.report.rankings import ranking, reversals, time_factors
from mebmodels.runner.report.trials import vary_the_generator
from mebmodels.runner.report.values import Value, Values
from mebmodels.runner.report.verdicts import APART, UNEXPLAINED, VERDICTS, Judged, claim_outcome
from mebmodels.solving.result_row import MARK_MEANS

Report = dict[str, Any]
# "header": [text], "rows": [[[text, verdict]]], and perhaps "notes": [[row, column, text]]
Grid = dict[str, Any]


def report_of(values: Values, cells: list[Judged], setting: dict[str, Any]) -> Report:
    """The report. `setting` is the content of environment.json."""
    experiment = values.experiment
    counts = Counter(cell.verdict for cell in cells if cell.paper)
    read = Counter((cell.inferred or cell).verdict for cell in cells if cell.paper)
    causes = Counter(cell.cause for cell in cells if cell.verdict == "differs")
    statuses = Counter(record["status"] for records in values.records.values() for record in records)
    noted = _cells_by_note(values, cells)
    made = {column for _, column in values.records}
    methods = (
        f"{c.label}: {c.described}" + (f" ({c.about})" if c.about else "")
        for c in experiment.all_columns
        if c in made or not c.is_trial
    )
    return {
        "format": setting["format"],
        "name": experiment.name,
        "title": experiment.title,
        "paper": experiment.paper,
        "about": " ".join(experiment.about.split()),
        "scale": experiment.scale,
        "setting": _setting_sentence(values, setting) if experiment.rows else "",
        "figure": experiment.is_figure,
        "table": _side_by_side(values, cells) if experiment.rows else None,
        "errors": _errors(values) if experiment.rows else None,
        "verdicts": {verdict: counts[verdict] for verdict in VERDICTS} if experiment.published else {},
        "verdicts_reading": {verdict: read[verdict] for verdict in VERDICTS} if experiment.published else {},
        "causes": {cause: causes[cause] for cause in CAUSES},
        "found": experiment.found,
        "readings": list(_readings(values)),
        "unexplained": sum(cell.note == UNEXPLAINED for cell in cells),
        "failed": statuses["failed"],
        "ranking": ranking(experiment, cells),
        "claims": [claim_outcome(claim, values) for claim in experiment.claims],
        "methods": list(dict.fromkeys(methods)),
        "notes": [*(_note_on(values, its) for its in noted), *_remarks(values)],
        "errata": [" ".join(erratum.split()) for erratum in experiment.errata],
        "noted_cells": [list(_cells_in_words(values, its)) for its in noted],  # for the first notes
        "reading_names": [reading.name for reading in experiment.readings],
        "measures": experiment.measures,
        "stand_ins": [
            f"{c.label}: {c.about}" for c in experiment.columns if c.about and experiment.published
        ],
        "symbols": dict(experiment.symbols),
        "reversals": reversals(experiment, cells),
        "time_factors": time_factors(experiment, cells),
        "commits": _commits(setting),
        "shown_by_generators": sum(c.cause == "shown" and vary_the_generator(c.trials) for c in cells),
    }


def _setting_sentence(values: Values, setting: dict[str, Any]) -> str:
    experiment = values.experiment
    papers = f" (the paper: {experiment.paper_repetitions})" if experiment.published else ""
    left_out = sum(row in experiment.left_out for row in experiment.rows)
    counts = [len(made) for (_, column), made in values.records.items() if not column.of] or [0]
    repetitions = " to ".join(dict.fromkeys(map(str, (min(counts), max(counts)))))
    commits = _commits(setting)
    versions = f" The runs were made by {len(commits)} versions of the code: {', '.join(commits)}."
    return (
        f"Scale: {experiment.scale}{f', without the {left_out} largest rows' if left_out else ''}. "
        f"Repetitions: {repetitions}{papers}. "
        f"Processor: {setting['processor']}. Threads for each run: {setting['threads']}."
    ) + (versions if len(commits) > 1 else "".join(f" Code: {commit}." for commit in commits))


def _commits(setting: dict[str, Any]) -> list[str]:
    """The commits that made the runs. Code that no commit holds is named by its hash."""
    names = (
        batch["commit"] if batch["commit"] and not batch["commit"].endswith("-modified") else batch["code"]
        for batch in setting["batches"]
    )
    return list(dict.fromkeys(name[:7] for name in names))


def _readings(values: Values) -> Iterator[str]:
    for reading in values.experiment.readings:
        made = [len(made) for (_, c), made in values.records.items() if c in reading.columns.values()]
        seed = next(iter(reading.columns.values())).seed
        judged = f" Judged on up to {max(made)} seeds from {seed} on." if made and seed else ""
        yield (
            f"{reading.name} ({', '.join(reading.columns)}; inferred, the best of {reading.tried} tried). "
            f"{reading.text}{judged}"
        )


def _cells_by_note(values: Values, cells: list[Judged]) -> list[list[Judged]]:
    about: dict[str, list[Judged]] = {}
    for cell in cells:
        if (
            cell.note
            and (cell.row, cell.column) in values.records
            and (cell.paper or cell.verdict == "not-run")
        ):
            about.setdefault(cell.note, []).append(cell)
    return list(about.values())


def _note_on(values: Values, cells: list[Judged]) -> str:
    """The note that these cells share, with their methods, its trials' outcome and its reading."""
    labels = ", ".join(dict.fromkeys(cell.column.label for cell in cells))
    differing = [cell for cell in cells if cell.verdict == "differs"]
    causes = " or ".join(cause for cause in CAUSES if any(c.cause == cause for c in differing or cells))
    count = counted(len(cells), "cell") + f"; cause {causes}" * bool(causes)
    tried = [cell for cell in cells if cell.evidence]
    shown = sum(cell.cause == "shown" for cell in tried)
    trials = f" The paper's figure is within the trials' range in {shown} of the {len(tried)} that differ."
    if len(tried) < 2:
        trials = "".join(f" {cell.evidence}" for cell in tried)
    return f"{labels} ({count}): {cells[0].note}{trials}{_pointer(values, cells)}"


def _pointer(values: Values, cells: list[Judged]) -> str:
    """A sentence that names the readings of the cells that do not agree. A page links the names."""
    labels = {cell.column.label for cell in cells if cell.cause not in ("", "unknown")}
    names = [f"“{its.name}”" for its in values.experiment.readings if labels & its.columns.keys()]
    return f" See the reading {listed(names)}." if names else ""


def _cells_in_words(values: Values, cells: list[Judged]) -> Iterator[str]:
    """Yield a line for each method and measure: in which rows these cells are, and how far off."""
    experiment, columns = values.experiment, dict[str, list[Judged]]()
    for cell in cells:
        columns.setdefault(f"{cell.column.label} {cell.measure.replace('_', ' ')}", []).append(cell)
    keys = _keys(experiment)
    for name, its in columns.items():
        rows = ", ".join(f"({', '.join(text for text, _ in _start(cell.row, keys))})" for cell in its)
        is_all = 1 < len(its) == len(_rows_run(experiment))
        where = "in every row" if is_all else f"at ({', '.join(keys)}) = {rows}"
        yield f"{name}, {where}{_how_far_off(its)}."


def _how_far_off(cells: list[Judged]) -> str:
    apart = [cell for cell in cells if cell.verdict in APART and float(cell.meant)]
    if not (ratios := [(cell.value.mean or 0.0) / float(cell.meant) for cell in apart]):
        return ""
    if (worst := max(abs(ratio - 1) for ratio in ratios)) < 0.01:
        return f": ours is off by up to {worst:.1e}, relatively"
    ends = dict.fromkeys(f"{float(f'{ratio:.3g}'):g}" for ratio in (min(ratios), max(ratios)))
    return f": ours is {' to '.join(ends)} times the paper's"


def _remarks(values: Values) -> Iterator[str]:
    """The notes that are about no cell."""
    for column in (column for column in values.experiment.all_columns if not column.is_trial):
        statuses = [r["status"] for (_, c), records in values.records.items() if c is column for r in records]
        if short := statuses.count("inaccurate"):
            yield (
                f"{column.label}: {short} of {len(statuses)} runs ended with a certified gap above eps. "
                "The method's own stopping rule, or rounding, came first."
            )
    if any(values.name_of(column) != column.label for column in values.experiment.columns):
        yield MARK_MEANS
    if gaps := [r["reference_gap"] for rs in values.records.values() for r in rs if "reference_gap" in r]:
        yield (
            f"The reference solve was not optimal for {len(gaps)} runs (its gap was up to {max(gaps):.2g}): "
            "they have no exact radius, and their error is an upper bound."
        )
    for column in values.experiment.columns:
        if column.unavailable:
            yield f"{column.label} is left out: {column.unavailable}."


def _side_by_side(values: Values, cells: list[Judged]) -> Grid:
    """Return the table of measures by method. Published values get a line of their own, above ours."""
    experiment = values.experiment
    measures = [m for m in experiment.measures if m != "objective"]
    if any("objective" in values.measures_of(column) for column in experiment.columns):
        measures.insert(measures.index("lower_bound") if "lower_bound" in measures else 0, "objective")
    places = [
        (m, column) for m in measures for column in experiment.columns if m in values.measures_of(column)
    ]
    at = {(cell.row, cell.measure, cell.column): cell for cell in cells}
    keys = _keys(experiment)
    names = [values.name_of(c) + f" {m.replace('_', ' ')}" * (len(measures) > 1) for m, c in places]
    lines: list[list[list[str]]] = []
    notes: list[tuple[int, int, str]] = []

    def add(start: list[list[str]], source: str, entries: list[tuple[str, str, str]]) -> None:
        start = start + [[source, ""]] * bool(experiment.published)
        notes.extend((len(lines), k, note) for k, (_, _, note) in enumerate(entries, len(start)) if note)
        lines.append(start + [[text, verdict] for text, verdict, _ in entries])

    for row in _rows_run(experiment):
        line, start = [at[row, measure, column] for measure, column in places], _start(row, keys)
        if experiment.published:
            add(start, "paper", [(c.published or ("no memory" if c.paper else ""), "", "") for c in line])
            start = [["", ""]] * len(keys)
        add(start, "ours", [(_shown(cell, cell.value), cell.verdict, _note(values, cell)) for cell in line])
        if any(cell.inferred for cell in line):
            add(start, "inferred", list(map(_inferred, line)))
    header = [*keys, *(["source"] if experiment.published else []), *names]
    return {"header": header, "rows": lines, "notes": notes}


def _note(values: Values, cell: Judged) -> str:
    cause = f"Cause {cell.cause}. " if cell.verdict == "differs" else "Too noisy to tell. "
    pointer = _pointer(values, [cell])
    if pointer and cell.inferred and cell.inferred.value.mean is not None:
        pointer += f" With it, ours is {_shown(cell, cell.inferred.value)}: {cell.inferred.verdict}."
    return f"{cause}{cell.whole_note}{pointer}" if cell.cause else cell.note


def _inferred(cell: Judged) -> tuple[str, str, str]:
    if cell.inferred is None:
        return "", "", ""
    reading, value, verdict = cell.inferred
    return _shown(cell, value), verdict, f"Inferred: “{reading.name}”. {value.remark or reading.text}"


def _errors(values: Values) -> Grid:
    """The optimum, and by how much each method's certified objective exceeds it at worst."""
    experiment = values.experiment
    rows, keys = _rows_run(experiment), _keys(experiment)
    columns = [c for c in experiment.columns if any(values.worst_error(row, c) is not None for row in rows)]
    lines = [
        [
            *_start(row, keys),
            [_optimum(values, row), ""],
            *([_number(values.worst_error(row, column), ".1e"), ""] for column in columns),
        ]
        for row in rows
    ]
    optimum = "exact objective" if values.has_objective else "exact radius"
    return {"header": [*keys, optimum, *(column.label for column in columns)], "rows": lines}


def _optimum(values: Values, row: Row) -> str:
    mean, digits = values.optimum(row)
    return _number(mean, f".{digits}g")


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


def _shown(cell: Judged, value: Value) -> str:
    """Return our value as text, with as many decimals as the paper prints."""
    mean = value.mean
    if (
        mean is None
        or not cell.published
        or cell.measure in MACHINE_MEASURES
        or "e" in cell.published.lower()
    ):
        digits = 10 if cell.measure in ("radius", "objective", "lower_bound") else 3
        return _number(mean, ".0f" if mean and 10**digits <= mean + 0.5 < 1e12 else f".{digits}g")
    return _number(mean, f".{-int(Decimal(cell.published).as_tuple().exponent)}f")


def _number(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)
