"""The parts of an experiment file that account for differences from a paper: notes and readings."""

from dataclasses import replace
from pathlib import Path

from mebmodels.datasets import generators
from mebmodels.errors import InputError
from mebmodels.runner import subjects
from mebmodels.runner.experiment import (
    CAUSES,
    MACHINE_MEASURES,
    MEASURES,
    Column,
    Note,
    Reading,
    Row,
    Selection,
)
from mebmodels.runner.fields import REQUIRED, Fields

ROW_KEYS = ["points", "dim", "eps"]

_NOTE_KEYS = ["text", "methods", "measures", "always", "should_read", "cause", "trials", *ROW_KEYS]
_SETTINGS = ["options", "eps", "generator"]
_READING_KEYS = ["name", "text", "methods", "tried", "chosen_on", "repetitions", *_SETTINGS]


def selection(entry: Fields) -> Selection:
    """The rows that an entry's `points`, `dim` and `eps` name."""
    return Selection(entry.many("points", int), entry.many("dim", int), entry.many("eps", float))


def notes(top: Fields, rows: list[Row], columns: list[Column], folder: Path) -> list[Note]:
    """The file's `[[notes]]`, each with the columns of its trials."""
    found = []
    for entry in top.tables("notes", _NOTE_KEYS):
        methods = entry.words("methods", "method label", [column.label for column in columns])
        about = [column for column in columns if column.label in (methods or [column.label])]
        found.append(
            Note(
                text=entry.sentence("text"),
                methods=methods,
                measures=entry.words("measures", "measure", MEASURES),
                always=entry.one("always", bool, False),
                should_read=entry.one("should_read", float),
                rows=selection(entry),
                cause=entry.word("cause", "cause", CAUSES, "likely"),
                trials=_trials(entry, rows, about, folder) if "trials" in entry.table else {},
            )
        )
    return found


def readings(top: Fields, rows: list[Row], columns: list[Column], folder: Path) -> list[Reading]:
    """The file's `[[readings]]`. None can be run where it was chosen, or be given to some cells only."""
    found: list[Reading] = []
    for entry in top.tables("readings", _READING_KEYS):
        if not entry.table.keys() & _SETTINGS:
            raise InputError(f"{entry.place} changes nothing: it needs one of {', '.join(_SETTINGS)}")
        labels = [column.label for column in columns]
        labels = entry.words("methods", "method label", labels) or labels
        if twice := [label for label in labels for reading in found if label in reading.columns]:
            raise InputError(
                f"{entry.place}: {twice[0]} already has a reading, and a method may have only one"
            )
        read = {c.label: _read(entry, c, rows, folder) for c in columns if c.label in labels}
        tried = entry.one("tried", int, REQUIRED, least=1)
        found.append(Reading(entry.sentence("name"), entry.sentence("text"), tried, read))
    return found


def _read(entry: Fields, column: Column, rows: list[Row], folder: Path) -> Column:
    chosen = Fields(entry.one("chosen_on", dict, REQUIRED), f"{entry.place}, chosen_on", None)
    Fields(chosen.table, chosen.place, ["seeds", "table", *ROW_KEYS])
    if not chosen.table:
        raise InputError(f"{chosen.place} must name the seeds, the rows or the table that it was chosen on")
    if chosen.table.keys() == {"seeds"} and not all(map(column.is_random_on, rows)):
        raise InputError(
            f"{chosen.place}: fixed instances have no seeds; name the rows that it was chosen on"
        )
    chosen.one("table", str)
    used = list(filter(selection(chosen).has, rows)) if chosen.table.keys() & ROW_KEYS else []
    read = replace(
        _variant(column, f"{column.label} (inferred)", [row for row in rows if row not in used]),
        method=subjects.with_options(column.method, entry.one("options", str, "")),
        eps=entry.one("eps", float, column.eps, least=1e-300),
        generator=entry.one("generator", str, column.generator),
        seed=chosen.one("seeds", int, least=1),
        repetitions=entry.one("repetitions", int, least=1),
    )
    with entry.blamed():
        if "eps" in entry.table and any(row.eps for row in rows):
            raise InputError("its eps would have no effect, since the instances have their own")
        if read.generator:
            generators.parse(read.generator)
        for kind in () if column.unavailable else {row.kind for row in rows}:
            subjects.check(subjects.load(read.method, folder), kind)
    return read


def _trials(entry: Fields, rows: list[Row], columns: list[Column], folder: Path) -> dict[str, Column]:
    trials = Fields(entry.one("trials", dict), f"{entry.place}, trials", ["option", "runs"])
    option, runs = trials.one("option", str, REQUIRED), trials.one("runs", int, REQUIRED, least=2)
    rows = list(filter(selection(entry).has, rows))
    for column in columns:
        with trials.blamed():
            if any(row.vary or column.is_random_on(row) for row in rows):
                raise InputError("trials need one fixed instance in each row")
            for kind in {row.kind for row in rows}:
                subjects.check(
                    subjects.load(subjects.with_options(column.method, f"{option}=1"), folder), kind
                )
    return {
        c.label: replace(_variant(c, f"{c.label} ({option})", rows), counter=option, repetitions=runs)
        for c in columns
    }


def _variant(column: Column, label: str, rows: list[Row]) -> Column:
    measures = tuple(measure for measure in column.measures if measure not in MACHINE_MEASURES)
    return replace(column, label=label, measures=measures, about="", of=column, rows=frozenset(rows))
