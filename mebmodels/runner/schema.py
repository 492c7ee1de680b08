"""Read an experiment file. Whatever is wrong in it is refused here, before anything runs."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from itertools import chain, product
from pathlib import Path
from typing import Any

from mebmodels import variants
from mebmodels.datasets import generators
from mebmodels.errors import InputError, MissingSolver
from mebmodels.plumbing.arithmetic import Formula
from mebmodels.problems.base import Problem
from mebmodels.runner import methods, published
from mebmodels.runner.experiment import (
    CAUSES,
    Claim,
    Column,
    Experiment,
    More,
    Note,
    Panel,
    Reading,
    Reversal,
    Row,
    Scale,
    Selection,
)
from mebmodels.runner.fields import REQUIRED, Fields, read_text, read_toml
from mebmodels.runner.instances import (
    REQUIRED_ARGUMENT,
    Instance,
    OwnGenerator,
    changed_kind,
    names_a_function,
)
from mebmodels.runner.measures import MACHINE_MEASURES, MEASURES, is_own_measure
from mebmodels.runner.report.drawings import DRAWINGS

FORMAT = 1
MOST_REPETITIONS, MOST_ROWS, MOST_RUNS, MOST_PANELS = 100_000, 10_000, 1_000_000, 64
MOST_VARIED = 200  # combinations of one method's options

_POSITIVE = 1e-300
_SHARED_KEYS = ["measures", "eps", "max_iter", "time_limit"]  # a method may override the experiment's
_TOP_KEYS = [
    *("format", "title", "paper", "about", "errata", "published", "seed", "repetitions", "paper_repetitions"),
    *("baseline", "instances", "methods", "quick", "notes", "claims", "panels", "drawing", *_SHARED_KEYS),
    *("found", "readings", "more", "page", "reversals", "symbols"),
]
_READER_KEYS = ["columns", "weights", "radii", "geo", "drop_missing"]
ROW_KEYS = ["points", "dim", "eps"]
_SELECTION_KEYS = [*ROW_KEYS, "instance"]

_NOTE_KEYS = ["text", "methods", "measures", "always", "should_read", "cause", "trials", *_SELECTION_KEYS]
_SETTINGS = ["options", "eps", "generator"]
_READING_KEYS = ["name", "text", "methods", "tried", "chosen_on", "repetitions", *_SETTINGS]


def load(path: Path, scale: Scale = "full") -> Experiment:
    top = Fields(_document(path), path.name, _TOP_KEYS)
    if not re.fullmatch(r"\w[\w .+-]*", path.stem):
        raise InputError(
            f"{path.name}: its name becomes a folder's, so use letters, digits, '-', '_' and '.'"
        )
    drawing = top.word("drawing", "drawing", DRAWINGS)
    entries = top.tables("instances", None)
    require_at_most(MOST_ROWS, sum(map(_row_count, entries)), "rows of instances", path.name)
    require_at_most(MOST_PANELS, len(top.many("panels", dict)), "panels", path.name)
    rows = [row for entry in entries for row in rows_of(entry, path.parent)]
    _require_distinct_names(rows, path.name)
    quick = Fields(
        top.one("quick", dict, {}),
        f"{path.name}, [quick]",
        ["repetitions", "max_points", "max_dim", "leave_out"],
    )
    columns = _columns(top, rows, path.parent)
    if not drawing and not (rows and columns):
        raise InputError(f"{path.name} needs at least one of [[instances]] and one of [methods]")
    labels = [column.label for column in columns]
    measures = list(
        dict.fromkeys(top.many("measures", str) + [m for column in columns for m in column.measures])
    )
    if "time_ratio" in measures:
        top.one("baseline", str, REQUIRED)

    full_repetitions = top.one("repetitions", int, 1, least=1)
    repetitions = quick.one("repetitions", int, full_repetitions, least=1)
    points, dim = quick.one("max_points", int, math.inf), quick.one("max_dim", int, math.inf)
    left_out: set[Row | Column] = {row for row in rows if row.points > points or row.dim > dim}
    left_out |= set(_columns_named(quick, "leave_out", columns))
    values, data_files = top.one("published", str), [row.name for row in rows if row.source == "file"]
    symbols = Fields(top.one("symbols", dict, {}), f"{path.name}, [symbols]", None)
    experiment = Experiment(
        name=path.stem,
        folder=path.parent.resolve(),
        scale=scale,
        title=top.one("title", str, path.stem),
        paper=top.one("paper", str, ""),
        about=top.one("about", str, ""),
        errata=top.many("errata", str),
        rows=rows,
        columns=columns,
        left_out=frozenset([*(left_out if scale == "quick" else ()), *(c for c in columns if c.unavailable)]),
        measures=measures,
        baseline=top.word("baseline", "method label", labels),
        seed=top.one("seed", int, 0, least=0),
        repetitions=repetitions if scale == "quick" else full_repetitions,
        paper_repetitions=top.one("paper_repetitions", int, full_repetitions, least=1),
        published=published.cells(read_text(path.parent / values), values, rows, columns) if values else [],
        notes=_notes(top, rows, columns, path.parent),
        claims=[
            claim
            for entry in top.tables("claims", [*Claim.__annotations__.keys() - {"rows"}, *_SELECTION_KEYS])
            for claim in _claims(entry, rows, columns)
        ],
        panels=[
            _panel(entry, rows, columns, measures)
            for entry in top.tables("panels", ["x", "y", "title", *_SELECTION_KEYS])
        ],
        drawing=drawing,
        inputs=(path, *(path.parent / name for name in {values, *data_files} if name)),
        page=top.word("page", "page", ["formulations"]),
        found=top.sentence("found", ""),
        readings=_readings(top, rows, columns, path.parent),
        more=[
            _more(entry, rows, columns)
            for entry in top.tables("more", ["repetitions", "methods", *_SELECTION_KEYS])
        ],
        reversals=[_reversal(e, columns) for e in top.tables("reversals", ["text", "faster", "slower"])],
        symbols={symbol: symbols.sentence(symbol) for symbol in symbols.table},
    )
    columns, more = experiment.all_columns, [entry.repetitions for entry in experiment.more]
    most = max(full_repetitions, repetitions, *more, *(column.repetitions or 0 for column in columns))
    require_at_most(MOST_REPETITIONS, most, "repetitions", path.name)
    require_at_most(
        MOST_RUNS, len(rows) * len(columns) * most, "runs (rows × methods × repetitions)", path.name
    )
    return experiment


def _document(path: Path) -> dict[str, Any]:
    document = read_toml(path)
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path.name} has format {document['format']!r}, but this release reads format {FORMAT}"
        )
    return document


def require_at_most(limit: int, count: int, what: str, place: str) -> None:
    if count > limit:
        raise InputError(f"{place} has {count:,} {what}, and the limit is {limit:,}")


def _row_count(entry: Fields) -> int:
    lists = (entry.table.get(key) for key in ROW_KEYS)
    return math.prod(max(len(values), 1) for values in lists if isinstance(values, list))


def rows_of(entry: Fields, folder: Path) -> list[Row]:
    """Return an entry's rows: one for each combination of its `dim`, `points` and `eps`."""
    sources = [key for key in ("generator", "file", "sample") if key in entry.table]
    if len(sources) != 1:
        keys = ["generator", "file", "sample", "name", *ROW_KEYS, *_READER_KEYS, *variants.SETTINGS, "vary"]
        Fields(entry.table, entry.place, keys)
        raise InputError(f"{entry.place} needs exactly one of generator, file and sample")
    if sources == ["generator"]:
        rows = _generated_rows(entry, folder)
    else:
        rows = [_stored_row(entry, sources[0], folder)]
    title, all_eps = entry.sentence("name", ""), entry.many("eps", float, _POSITIVE) or [None]
    return [replace(row, eps=eps, title=title) for row in rows for eps in all_eps]


def _stored_row(entry: Fields, source: Any, folder: Path) -> Row:
    name, changed = entry.one(source, str), _changes(entry)
    reading = _READER_KEYS if source == "file" else []
    Fields(entry.table, entry.place, [source, "name", "eps", *reading, *variants.SETTINGS])
    options = {key: value for key, value in entry.table.items() if key in _READER_KEYS} | changed
    with entry.blamed():
        instance, problem = Instance.of(source, name, options, folder).with_companions()
    stored = None if getattr(problem, "storage", "dense") == "dense" else problem
    return Row(source, name, problem.size, problem.dim, None, options, {}, problem.kind, stored, "", instance)


def _generated_rows(entry: Fields, folder: Path) -> list[Row]:
    name, changed = entry.one("generator", str), _changes(entry)
    with entry.blamed():
        own = OwnGenerator.load(name, folder) if names_a_function(name) else None
        known = {k: v for k, v in own.defaults.items() if k != "seed"} if own else generators.defaults(name)
        taken = known.keys() & {"name", "eps", "vary", *variants.SETTINGS}
        if own and taken:
            raise InputError(f"{min(taken)} is a key of experiment files; rename that argument of {name}")
    Fields(entry.table, entry.place, ["generator", "name", "eps", "vary", *known, *variants.SETTINGS])
    options = {key: value for key, value in entry.table.items() if key in known and key not in ROW_KEYS}
    vary = _varied(entry, known.keys() - ROW_KEYS, "a value for each repetition")
    require_at_most(MOST_RUNS, _row_count(entry) * sum(map(len, vary.values())), "instances", entry.place)
    for key, default in known.items():
        if default is REQUIRED_ARGUMENT and key not in entry.table and key not in vary:
            raise InputError(f"{entry.place} needs the key {key!r}, which {name} takes")
    sizes = product(*(entry.many(key, int, 1) or [known.get(key)] for key in ("dim", "points")))
    rows = [
        Row("generator", name, points, dim, None, options | changed, vary, "", own=own)
        for dim, points in sizes
    ]
    with entry.blamed():
        if own:
            return _tried_rows(rows, own, folder)
        for k, row in enumerate(rows):
            for varied in [{}, *({key: value} for key, values in vary.items() for value in values)]:
                kind = generators.kind_of(name, points=row.points, dim=row.dim, **options | varied)
            dim = row.dim or row.points
            rows[k] = replace(row, dim=dim, kind=changed_kind(kind, dim, changed, folder))
    return rows


def _tried_rows(rows: list[Row], own: OwnGenerator, folder: Path) -> list[Row]:
    """Return the rows with their kind, and with any size that the user's generator chooses by itself."""

    def made(row: Row) -> Problem:
        given = {"points": row.points, "dim": row.dim, "seed": 0}
        options = {key: value for key, value in given.items() if key in own.defaults and value is not None}
        options |= {**row.options, **{key: values[0] for key, values in row.vary.items()}}
        return Instance.of("generator", row.name, options, folder, own).build()

    if all(row.points and row.dim for row in rows):
        kind = made(min(rows, key=lambda row: row.points * row.dim)).kind
        return [replace(row, kind=kind) for row in rows]
    problems = zip(rows, map(made, rows), strict=True)
    return [replace(row, points=its.size, dim=its.dim, kind=its.kind) for row, its in problems]


def _varied(entry: Fields, options: Collection[str] | None, meaning: str) -> dict[str, list[Any]]:
    given = dict(entry.one("vary", dict, {}))
    if isinstance(given.get("solver"), dict):  # TOML reads an unquoted solver.alpha as a table
        given |= {f"solver.{name}": values for name, values in given.pop("solver").items()}
    vary = Fields(given, f"{entry.place}, vary", options).table
    if not all(isinstance(values, list) and values for values in vary.values()):
        raise InputError(f"{entry.place}: vary gives each option a list, with {meaning}")
    return vary


def _changes(entry: Fields) -> dict[str, Any]:
    """Return an entry's settings for a variant. What is text on the command line may be numbers here."""
    for name, setting in variants.SETTINGS.items():
        if setting.type in (bool, float):
            entry.one(name, setting.type)
    return variants.given(entry.table)


def _columns(top: Fields, rows: list[Row], folder: Path) -> list[Column]:
    given = top.table.get("methods", {})
    if isinstance(given, list):
        given = {method: method for method in top.many("methods", str)}
    given = Fields(given, f"{top.place}, methods", None).table
    default_measures = _measures(top, top) or ["radius", "iterations", "seconds"]
    columns = []
    for label, value in given.items():
        table = {"method": value} if isinstance(value, str) else value
        entry = Fields(
            table, f"{top.place}, method {label!r}", ["method", "generator", "about", "vary", *_SHARED_KEYS]
        )
        column = Column(
            label=label,
            method=entry.one("method", str, REQUIRED),
            measures=tuple(_measures(entry, top) or default_measures),
            eps=entry.one("eps", float, top.one("eps", float, None, _POSITIVE), _POSITIVE),
            max_iter=entry.one("max_iter", int, top.one("max_iter", int, None, 0), 0),
            time_limit=entry.one(
                "time_limit", float, top.one("time_limit", float, 600.0, _POSITIVE), _POSITIVE
            ),
            generator=entry.word("generator", "generator", generators.GENERATORS),
            about=entry.one("about", str, ""),
        )
        for each in swept(entry, column):
            with entry.blamed():
                columns.append(_checked(each, rows, folder))
    if twice := [label for label, count in Counter(c.label for c in columns).items() if count > 1]:
        raise InputError(f"{top.place} has two methods with the label {twice[0]!r}")
    return columns


def _measures(entry: Fields, top: Fields) -> list[str]:
    """Return the measures that an entry names. A method of the user's may yield numbers of any name."""
    given = top.table.get("methods", {})
    listed = given.values() if isinstance(given, dict) else given
    named = [each.get("method") if isinstance(each, dict) else each for each in listed]
    has_own = any(isinstance(method, str) and methods.is_own(method) for method in named)
    own = [name for name in entry.many("measures", str) if has_own and is_own_measure(name)]
    slips = [name for name in own if get_close_matches(name, MEASURES, cutoff=0.9)]
    return entry.words("measures", "measure", [*MEASURES, *(name for name in own if name not in slips)])


def _known_measures(columns: list[Column]) -> list[str]:
    return list(dict.fromkeys([*MEASURES, *(name for column in columns for name in column.measures)]))


def swept(entry: Fields, column: Column) -> list[Column]:
    """Return a column for each combination of the values that `vary` gives the method's options."""
    if not (vary := _varied(entry, None, "a value for each column")):
        return [column]
    require_at_most(MOST_VARIED, math.prod(map(len, vary.values())), "combinations in vary", entry.place)
    for value in chain(*vary.values()):
        if not isinstance(value, str | int | float) or "," in str(value):
            raise InputError(f"{entry.place}: vary takes numbers, booleans and words, not {value!r}")
    columns = []
    for values in product(*vary.values()):
        varied = dict(zip(vary, values, strict=True))
        words = ",".join(f"{k}={str(v).lower() if isinstance(v, bool) else v}" for k, v in varied.items())
        with entry.blamed():
            method = methods.with_options(column.method, words)
        label = f"{column.label}:{words}"
        columns.append(replace(column, label=label, method=method, family=column.label, varied=varied))
    return columns


def _checked(column: Column, rows: list[Row], folder: Path) -> Column:
    """Refuse a method that cannot take the rows, and mark one whose solver is not installed."""
    try:
        spec = methods.load_column(column.method, folder)
        for kind, stored in dict.fromkeys((row.kind, row.not_dense) for row in rows):
            methods.check(spec, kind, stored)
    except MissingSolver as error:
        return replace(column, unavailable=str(error))
    return column


def _columns_named(entry: Fields, key: str, columns: list[Column]) -> list[Column]:
    """Return the columns with the labels under this key. A method that `vary` has split names all its own."""
    known = dict.fromkeys(label for c in columns for label in (c.family, c.label) if label)
    labels = entry.words(key, "method label", known)
    return [column for column in columns if column.label in labels or column.family in labels]


def _require_distinct_names(rows: list[Row], place: str) -> None:
    named = Counter((row.title, row.points, row.dim, row.eps) for row in rows if row.title)
    for (name, points, dim, _), count in named.items():
        if count > 1:
            raise InputError(f"{place} has {count} instances of {points} × {dim} with the name {name!r}")


def _claims(entry: Fields, rows: list[Row], columns: list[Column]) -> list[Claim]:
    """Return the claim, once for each value if its method varies an option."""
    if not entry.table.keys() & {"at_least", "at_most"}:
        raise InputError(f"{entry.place} needs at_least or at_most, or it could not fail")
    text, label = entry.one("text", str, REQUIRED), entry.one("method", str, REQUIRED)
    claim = Claim(
        text=text,
        measure=entry.word("measure", "measure", _known_measures(columns), REQUIRED),
        method=label,
        against=entry.word("against", "method label", [*(column.label for column in columns), "data"]),
        growth=entry.word("growth", "size", ["points", "dim"]),
        at_least=_bound(entry, "at_least", -math.inf, rows),
        at_most=_bound(entry, "at_most", math.inf, rows),
        rows=_selection(entry, rows),
        why=entry.sentence("why", ""),
    )
    return [
        claim if c.label == label else replace(claim, method=c.label, text=f"{text} ({c.label})")
        for c in _columns_named(entry, "method", columns)
    ]


def _bound(entry: Fields, key: str, default: float, rows: list[Row]) -> float | Formula:
    if not isinstance(entry.table.get(key), str):
        return entry.one(key, float, default)
    selected = list(filter(_selection(entry, rows).has, rows))
    with entry.blamed():
        formula = Formula(entry.table[key])
        if not formula.names:
            return formula()
        if "growth" in entry.table:
            raise InputError(f"an exponent of growth belongs to no one row, so {key} must be a number")
        for row in selected if "eps" not in formula.names else ():  # each method may have its own eps
            formula(points=row.points, dim=row.dim)
    return formula


def _more(entry: Fields, rows: list[Row], columns: list[Column]) -> More:
    labels = [column.label for column in _columns_named(entry, "methods", columns)]
    return More(entry.one("repetitions", int, REQUIRED, least=1), labels, _selection(entry, rows))


def _panel(entry: Fields, rows: list[Row], columns: list[Column], measures: list[str]) -> Panel:
    axes = dict.fromkeys([*ROW_KEYS, *(option for column in columns for option in column.varied)])
    x, y = entry.word("x", "axis", axes, REQUIRED), entry.word("y", "measure", measures, REQUIRED)
    return Panel(x, y, entry.one("title", str, ""), _selection(entry, rows))


def _selection(entry: Fields, rows: list[Row]) -> Selection:
    """Return the rows that an entry's `points`, `dim`, `eps` and `instance` name."""
    labels = entry.words("instance", "instance", dict.fromkeys(row.label for row in rows))
    return Selection(entry.many("points", int), entry.many("dim", int), entry.many("eps", float), labels)


def _notes(top: Fields, rows: list[Row], columns: list[Column], folder: Path) -> list[Note]:
    """The file's `[[notes]]`, each with the columns of its trials."""
    found = []
    for entry in top.tables("notes", _NOTE_KEYS):
        labels = [column.label for column in _columns_named(entry, "methods", columns)]
        about = [column for column in columns if column.label in (labels or [column.label])]
        found.append(
            Note(
                text=entry.sentence("text"),
                methods=labels,
                measures=entry.words("measures", "measure", _known_measures(columns)),
                always=entry.one("always", bool, False),
                should_read=entry.one("should_read", float),
                rows=_selection(entry, rows),
                cause=entry.word("cause", "cause", CAUSES, "likely"),
                trials=_trials(entry, rows, about, folder) if "trials" in entry.table else {},
            )
        )
    return found


def _reversal(entry: Fields, columns: list[Column]) -> Reversal:
    faster, slower = ([c.label for c in _columns_named(entry, key, columns)] for key in ("faster", "slower"))
    return Reversal(entry.sentence("text"), faster, slower)


def _readings(top: Fields, rows: list[Row], columns: list[Column], folder: Path) -> list[Reading]:
    """Return the file's `[[readings]]`. Each covers whole columns, and is not run where it was chosen."""
    found: list[Reading] = []
    for entry in top.tables("readings", _READING_KEYS):
        if not entry.table.keys() & _SETTINGS:
            raise InputError(f"{entry.place} changes nothing: it needs one of {', '.join(_SETTINGS)}")
        labels = [column.label for column in _columns_named(entry, "methods", columns) or columns]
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
    used = list(filter(_selection(chosen, rows).has, rows)) if chosen.table.keys() & ROW_KEYS else []
    read = replace(
        _variant(column, f"{column.label} (inferred)", [row for row in rows if row not in used]),
        method=methods.with_options(column.method, entry.one("options", str, "")),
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
            methods.check(methods.load_column(read.method, folder), kind)
    return read


def _trials(entry: Fields, rows: list[Row], columns: list[Column], folder: Path) -> dict[str, list[Column]]:
    """Return each method's trials. They vary one of its options, or the seeds, or the generator too."""
    keys = ["option", "seeds", "generators", "runs"]
    trials = Fields(entry.one("trials", dict), f"{entry.place}, trials", keys)
    if len(trials.table.keys() & {"option", "seeds"}) != 1 or {"option", "generators"} <= trials.table.keys():
        raise InputError(f"{trials.place} needs either an option, or seeds and perhaps generators")
    option, seed = trials.one("option", str, ""), trials.one("seeds", int, least=1)
    runs, others = trials.one("runs", int, REQUIRED, least=2), trials.many("generators", str)
    rows = list(filter(_selection(entry, rows).has, rows))
    with trials.blamed():
        for generator in others:
            generators.parse(generator)
        for column in columns:
            _require_triable(column, rows, option, folder)

    def trial(column: Column, varied: str, generator: str | None) -> Column:
        variant = replace(_variant(column, f"{column.label} ({varied})", rows), about="trials of a note")
        return replace(
            variant, is_trial=True, counter=option, seed=seed, generator=generator, repetitions=runs
        )

    return {
        c.label: [trial(c, other, other) for other in others] or [trial(c, option or "seeds", c.generator)]
        for c in columns
    }


def _require_triable(column: Column, rows: list[Row], option: str, folder: Path) -> None:
    if not option:
        if not all(map(column.is_random_on, rows)):
            raise InputError("fixed instances have no seeds")
        return
    if any(row.vary or column.is_random_on(row) for row in rows):
        raise InputError("trials need one fixed instance in each row")
    for kind in {row.kind for row in rows}:
        methods.check(methods.load_column(methods.with_options(column.method, f"{option}=1"), folder), kind)


def _variant(column: Column, label: str, rows: list[Row]) -> Column:
    measures = tuple(measure for measure in column.measures if measure not in MACHINE_MEASURES)
    return replace(column, label=label, measures=measures, about="", of=column, rows=frozenset(rows))
