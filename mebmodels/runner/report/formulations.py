"""The study of formulations: which model, under which solver, and when.

It is the page of an experiment whose file says `page = "formulations"`.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mebmodels import plots
from mebmodels.errors import InputError, MebError
from mebmodels.plots.panels import logarithmic, panels
from mebmodels.plots.profiles import PROBLEM, looks
from mebmodels.plots.style import GREY, INK
from mebmodels.reporting.document import Bullets, Cell, Heading, Part, Picture, Table, numbers, of_columns
from mebmodels.reporting.folder import files_of, free_name, write_document, write_frame
from mebmodels.reporting.words import accuracy, counted, duration, listed, rounded
from mebmodels.runner.experiment import Column, Experiment
from mebmodels.runner.methods import load_column
from mebmodels.runner.plan import Plan
from mebmodels.runner.report.advice import (
    Advice,
    Problem,
    advice_table,
    advise,
    in_words,
    is_tied,
    on_the_largest,
)
from mebmodels.runner.report.reasons import Reasons, medians_of
from mebmodels.runner.report.sections import links
from mebmodels.runner.report.timings import SHIFT, Times, outcomes, problem_cells, runs_table
from mebmodels.runner.report.values import Records
from mebmodels.solving.driver import solve
from mebmodels.solving.spec import Spec

FILES = [
    "medians.csv",
    *files_of(["advice", "pairs", "winners", "sizes"], ["scaling", "convergence"], "README.md"),
]

_FIRST_ORDER = "first-order"  # what a method's `about` says to count as one
_SOLVERS = {"CLARABEL": "Clarabel"}
_DRAWN_METHODS = 3  # first-order ones: more lines could not be told apart
_DRAWN_VALUES, _DRAWN_ITERATIONS = 100_000, 10_000  # the most that the picture of convergence is solved for


class Field(NamedTuple):
    """A study's runs, and its methods by their part in it."""

    runs: pd.DataFrame
    times: Times
    pairs: pd.DataFrame  # by label, the `model` and `solver` of each model that is solved whole
    reduced: list[str]  # models that get only some of the rows
    first_order: list[str]
    others: list[str]

    @property
    def models(self) -> Times:
        return self.times.part(methods=list(self.pairs.index))

    @property
    def advice(self) -> list[Advice]:
        return advise(self.times, list(self.pairs.index), self.reduced)

    def best(self, methods: list[str] | pd.Index) -> pd.Series:
        """For each problem, the least median time among these methods."""
        return self.times.median[list(methods)].min(axis=1).fillna(np.inf)


def require_fit(experiment: Experiment) -> None:
    """Refuse, before it runs, an experiment that this page could not be written for."""
    specs = _specs(experiment)
    if not any(map(_is_whole_model, specs.values())):
        raise InputError(f"the page of {experiment.name} needs a CVXPY model that can run here")
    if not all(row.eps for row in experiment.rows) or any("eps" in spec.options for spec in specs.values()):
        raise InputError(
            f"the page of {experiment.name} needs an eps for each instance, and none in a method"
        )


def field_of(experiment: Experiment, records: Records) -> Field:
    specs = _specs(experiment)
    records = {pair: its for pair, its in records.items() if pair[1] in specs}
    runs = runs_table(records)
    # An answer that came just after the limit counts at its time, or a few percent would decide a winner.
    runs["status"] = [record["status"] for its in records.values() for record in its]
    pairs = {
        column.label: (spec.method.name, _SOLVERS.get(solver := spec.options["solver"], solver))
        for column, spec in specs.items()
        if _is_whole_model(spec)
    }
    rest = [column for column in specs if column.label not in pairs]
    return Field(
        runs,
        Times.of(runs, max(column.time_limit for column in specs)),
        pd.DataFrame.from_dict(pairs, "index", columns=["model", "solver"]),
        [column.label for column in rest if specs[column].model],
        [column.label for column in rest if column.about == _FIRST_ORDER],
        [column.label for column in rest if column.about != _FIRST_ORDER and not specs[column].model],
    )


def headline(field: Field) -> str:
    return " ".join([next(which(field)), on_the_largest(field.advice), *list(overtaking(field))[:1]])


def write_page(experiment: Experiment, plan: Plan, field: Field, setting: str, folder: Path) -> None:
    medians, advice = medians_of(field.runs), field.advice
    write_frame(folder / "medians.csv", medians)
    parts: list[Part] = [Heading("What to use"), on_the_largest(advice)]
    symbols = [f"{symbol}: {meaning}" for symbol, meaning in experiment.symbols.items()]
    parts += [*[Bullets(symbols, "small")] * bool(symbols), advice_table(advice)]
    parts += [f"If no model is needed: {sentence}" for sentence in _without_a_model(field)][:1]
    parts += [" ".join(experiment.about.split())] * bool(experiment.about)
    reasons = Reasons(medians, field.pairs, field.models.ranking().index[0])
    if example := reasons.example():
        parts += [
            Heading("Why"),
            Bullets(list(reasons.on_the_example(example, field.first_order))),
            *_convergence(experiment, plan, field, reasons, example),
        ]
        trends = list(reasons.on_the_trends(example, advice, field.first_order))
        parts += [Bullets(trends)] * bool(trends)
        parts += [Heading("What each solver is handed"), reasons.table(example)]
    parts += [Heading("Over all the problems"), Bullets([*which(field), *when(field)]), _pairs(field)]
    if sentences := list(overtaking(field)):
        parts += [Heading("Where other methods overtake them all"), Bullets(sentences)]
    caption = (
        "Median seconds of each model under whichever solver is fastest there. A line ends at the time limit."
    )
    parts += [
        Picture("scaling", caption, _scaling(field)),
        Heading("The fastest on every problem"),
        _winners(field),
        Heading("How it was measured"),
        setting,
        "A problem is solved if the certificate proves a gap within eps, in most repetitions. The time limit "
        f"is {field.times.limit:g} s. A general solver is ended a little after it, and an answer that comes "
        "before then counts at the time that it took. A method that was stopped is not started on a problem "
        "at least as large and as exact. A model's time includes CVXPY's compilation, and its further solves "
        "at tighter tolerances. A mean time is the geometric mean of the medians, shifted by "
        f"{1000 * SHIFT:g} ms, with the time limit for a problem that is unsolved or takes longer. "
        "medians.csv has the sizes, times, iterations and certified error of every method on every problem, "
        "and runs.csv has every run.",
    ]
    missing = {column.unavailable for column in experiment.columns} - {""}
    parts += [f"Left out, since {reason}." for reason in missing]
    back = links({"← All results": f"../{free_name(folder.parent / 'index.html').name}"})
    write_document(experiment.title, parts, folder, "README.md", [back])


def verdict(times: Times) -> str:
    """Return a clause that names the method of the least mean time, and its lead."""
    ranking = times.ranking().query("solved > 0")
    if ranking.empty:
        return "no method solves any"
    best, rest = ranking.iloc[0], ranking.iloc[1:]
    mean = duration(best["seconds"])
    if len(times.median.columns) == 1:
        return f"{best.name} solves {best['solved']:.0f}, in a mean time of {mean}"
    if rest.empty:
        return f"{best.name} is fastest, with a mean time of {mean}; no other method solves any"
    if tied := [method for method, seconds in rest["seconds"].items() if is_tied(seconds, best["seconds"])]:
        return f"{best.name} has the least mean time, {mean}, tied with {listed(tied)}"
    second = rest.iloc[0]
    counts = [best["solved"], second["solved"]]
    short = "" if min(counts) == best["problems"] else " (they solve {:.0f} and {:.0f})".format(*counts)
    return (
        f"{best.name} is fastest, with a mean time of {mean}; next is {second.name}, at "
        f"{rounded(second['seconds'] / best['seconds'])} times that{short}"
    )


def which(field: Field) -> Iterator[str]:
    """Sentences on the fastest model, overall and under each solver."""
    models, ranking = field.models, field.models.ranking()
    count = f"{counted(len(ranking), 'pair')} of a model and a solver"
    yield f"Of {count}, on all {counted(len(models.median), 'problem')}, {verdict(models)}."
    for solver, pairs in field.pairs.groupby("solver", sort=False):
        yield f"Under {solver}, {verdict(models.part(methods=list(pairs.index)))}."
    each = ranking.join(field.pairs).drop_duplicates("model")
    order = (f"{pair.model} under {pair.solver} ({rounded(pair.relative)}×)" for pair in each.itertuples())
    yield f"Each model under its best solver, with its mean time over the fastest's: {listed(order)}."


def when(field: Field) -> Iterator[str]:
    """Sentences on where a solver falls short of eps, and where compilation is most of the time."""
    yield from _accuracy(field)
    leader = field.models.ranking().index[0]
    best = field.runs[(field.runs["method"] == leader) & (field.runs["status"] == "optimal")]
    shares = (best["compile_seconds"] / best["seconds"]).groupby(best["points"] * best["dim"]).median()
    if len(shares) > 1:
        yield (
            f"CVXPY's compilation is {shares.iloc[0]:.0%} of the time of {leader} on the "
            f"smallest instances, and {shares.iloc[-1]:.0%} on the largest that it solves."
        )


def overtaking(field: Field) -> Iterator[str]:
    """Where the fastest first-order method passes the fastest model, and what else is faster than a model."""
    model, problems = field.best(field.pairs.index), field.times.problems
    if field.first_order:
        first = field.best(field.first_order)
        problems = problems.assign(ahead=(first < model).to_numpy())[
            np.isfinite(np.minimum(first, model)).to_numpy()
        ]
        yield f"A first-order method is {_against(first, model, 'every model')}."
        for eps, at_eps in problems.groupby("eps", sort=False):
            places: dict[str, list[str]] = {}
            for (instance, dim), line in at_eps.groupby(["instance", "dim"], sort=False):
                places.setdefault(_from_where(line), []).append(f"{instance} in {dim}-D")
            where = "; ".join(f"{words} on {listed(names)}" for words, names in places.items())
            among = field.times.part(field.times.problems["eps"] == eps, field.first_order)
            yield f"At eps = {accuracy(eps)}, one overtakes them all {where}. Among them, {verdict(among)}."
    if field.reduced:
        yield f"A model with reduce=true is {_against(field.best(field.reduced), model, 'every whole one')}."
    yield from _without_a_model(field)


def _without_a_model(field: Field) -> Iterator[str]:
    """Yield a sentence on each method that is neither a model nor first-order, the fastest first."""
    best = field.best([*field.pairs.index, *field.reduced])
    for method in field.times.part(methods=field.others).ranking().index if field.others else []:
        yield f"{method} is {_against(field.best([method]), best, 'every model')}."


def _from_where(line: pd.DataFrame) -> str:
    """The points from which a first-order method stays ahead."""
    behind = line.loc[~line["ahead"], "points"]
    if behind.empty:
        return "at every size"
    later = line.loc[line["points"] > behind.max(), "points"]
    if len(later):
        return f"from {later.min():,} points"
    return f"only below {behind.max():,} points" if line["ahead"].any() else "at no size"


def _against(ours: pd.Series, theirs: pd.Series, whom: str) -> str:
    words = f"faster than {whom} on {(ours < theirs).sum()} of the {counted(len(ours), 'problem')}"
    if len(ratios := (theirs / ours)[np.isfinite(ours) & np.isfinite(theirs)]):
        low, middle, high = map(rounded, ratios.quantile([0, 0.5, 1]))
        words += f"; where both finish, it has {middle} times the best one's speed (from {low} to {high})"
    return words


def _accuracy(field: Field) -> Iterator[str]:
    causes = outcomes(field.runs).reset_index(name="cause").join(field.pairs, on="method", how="inner")
    unsolved = np.isinf(field.times.median.stack()).reindex(pd.MultiIndex.from_frame(causes.iloc[:, :5]))
    short = causes[unsolved.to_numpy(bool) & causes["cause"].isin(["inaccurate", "failed"])]
    for solver, pairs in field.pairs.groupby("solver", sort=False):
        if len(its := short[short["solver"] == solver]):
            tried = len(pairs) * len(field.times.median)
            yield (
                f"{solver} ends without a certificate for eps in {len(its)} of {tried} cases, at eps = "
                f"{listed(map(accuracy, sorted(its['eps'].unique(), reverse=True)))}, and most often with "
                f"{its['model'].mode()[0]}."
            )
    if beyond := np.isinf(field.best(field.pairs.index)).sum():
        yield f"No whole model solves {beyond} of the problems."


def _specs(experiment: Experiment) -> dict[Column, Spec]:
    columns = (column for column in experiment.columns if column not in experiment.left_out)
    return {column: spec for column in columns if (spec := load_column(column.method, experiment.folder))}


def _is_whole_model(spec: Spec) -> bool:
    return spec.method.kind == "model" and not spec.chooses_rows


def _pairs(field: Field) -> Table:
    ranking = field.models.ranking().join(field.pairs)
    models = ranking["model"].unique()
    columns = {"model": list(map(Cell, models))}
    for solver in field.pairs["solver"].unique():
        its = ranking[ranking["solver"] == solver].drop_duplicates("model").set_index("model").reindex(models)
        columns[f"{solver}: ms"] = numbers(1000 * its["seconds"], ",.1f", 1000 * its["seconds"].min())
        columns[f"{solver}: solved"] = numbers(its["share_solved"], ".0%")
    return of_columns(
        "pairs", "The mean time and the share solved, of each model under each solver.", columns
    )


def _winners(field: Field) -> Table:
    groups = {"model": list(field.pairs.index), "first-order": field.first_order}
    groups |= {"reduced": field.reduced, "other": field.others}
    groups = {name: methods for name, methods in groups.items() if methods}
    rows = []
    for problem, seconds in field.times.median.fillna(np.inf).iterrows():
        row = problem_cells(problem)
        for methods in groups.values():
            best = seconds[methods]
            row += [Cell(best.idxmin() if math.isfinite(best.min()) else "none")] * (len(methods) > 1)
            row += numbers([1000 * best.min()], ",.1f", 1000 * seconds.min())
        rows.append(row)
    header, align = list(PROBLEM), "lrrr"
    for name, methods in groups.items():
        header += [name, "ms"] if len(methods) > 1 else [f"{methods[0]}: ms"]
        align += "lr" if len(methods) > 1 else "r"
    names = [f"{before}: ms" if name == "ms" else name for before, name in pairwise(["", *header])]
    return Table(
        "winners",
        "The fastest method of each kind, and its median time.",
        header,
        rows,
        align,
        names,
        labels=4,
    )


def _convergence(
    experiment: Experiment, plan: Plan, field: Field, reasons: Reasons, example: Problem
) -> list[Part]:
    """Return the picture of the leading model under each solver, beside the first few first-order methods.

    No run keeps its history, so these are solved again here. A user's own code is left out.
    """
    problem = min((each for each in reasons.problems if each[:3] == example[:3]), key=lambda each: each[3])
    same_model = field.pairs.index[field.pairs["model"] == field.pairs.loc[reasons.leader, "model"]]
    labels = [*reasons.solving(problem, same_model), *field.first_order[:_DRAWN_METHODS]]
    specs = [s for c, s in _specs(experiment).items() if c.label in labels and s.method.function is None]
    runs = next(its for (row, _), its in plan.items() if (row.label, row.points, row.dim) == example[:3])
    instance = runs[0].instance
    if not specs or instance.generator or example[1] * example[2] > _DRAWN_VALUES:
        return []
    data, results = instance.build(), []
    for spec in specs:
        with suppress(MebError):  # the runs have already told of a method that fails, or does not take it
            results.append(
                solve(data, spec, problem[3], None if spec.model else _DRAWN_ITERATIONS, history=True)
            )
    if not results:
        return []
    ax = plots.convergence(results, ax=plots.axes(size=(7.2, 5.2)), bound=False)
    caption = (
        f"The least certified gap so far, on {in_words(problem)}. A model's line is its solver's last run. "
        f"The other methods are stopped after {_DRAWN_ITERATIONS:,} iterations."
    )
    return [Picture("convergence", caption, cast(Figure, ax.figure))]


def _scaling(field: Field) -> Figure:
    """Time against points, for each family and dimension that has several sizes, at each eps."""
    best = {model: field.best(pairs.index) for model, pairs in field.pairs.groupby("model", sort=False)}
    lines = {model: {**look, "marker": "s", "markersize": 3} for model, look in looks(best).items()}
    for methods, color in ((field.first_order, INK), (field.others, GREY)):
        if methods:
            name = "fastest first-order method" if methods is field.first_order else listed(methods, "or")
            best[name], lines[name] = (
                field.best(methods),
                {"color": color, "marker": "o", "markersize": 4, "linewidth": 2},
            )
    table = (
        pd.DataFrame(best).replace(np.inf, np.nan).sort_index(level=["dim", "eps"], ascending=[True, False])
    )
    parts = list(table.groupby(level=["instance", "dim", "eps"], sort=False))
    parts = [part for part in parts if len(part[1]) > 1] or parts
    figure, grid = panels(len(parts), lines, across=min(field.runs["eps"].nunique(), 3))
    for ax, ((instance, dim, eps), part) in zip(grid, parts, strict=True):
        part = part.droplevel(["instance", "dim", "eps"]).sort_index()
        ax.plot(part.index, [field.times.limit] * len(part), color="none")
        for name, seconds in part.items():
            ax.plot(seconds, **lines[name])
        logarithmic(ax, f"{instance} in {dim}-D, eps = {accuracy(eps)}", "points", "seconds")
    return figure
