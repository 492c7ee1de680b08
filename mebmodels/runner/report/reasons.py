"""Why one formulation beats another: the size of its program, its iterations, and what each of them costs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mebmodels.plots.profiles import PROBLEM
from mebmodels.reporting.document import Cell, Table, numbers, of_columns
from mebmodels.reporting.words import accuracy, counted, duration, listed, rounded
from mebmodels.result import RUN_COUNTS
from mebmodels.runner.measures import SIZES
from mebmodels.runner.report.advice import Advice, Problem, in_words

_DIFFERENT = 1.5  # the factor from which two programs' sizes are worth a word


def medians_of(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each problem and method, with the medians of the runs that gave an answer."""
    runs = runs.assign(
        solved=runs["status"] == "optimal", solve_seconds=runs["seconds"] - runs["compile_seconds"]
    )
    cells = runs.groupby([*PROBLEM, "method"], sort=False)
    measures = ["seconds", "compile_seconds", "solve_seconds", "iterations", "error", *RUN_COUNTS]
    medians = cells[measures].median().astype(float)
    # All the runs of a solver are timed together, so all their iterations divide the time.
    working = medians["solve_seconds"].fillna(medians["seconds"])
    medians["iteration_seconds"] = working / medians["iterations"].replace(0, np.nan)
    counts = cells["solved"].agg(runs="size", solved="sum")
    medians = medians.map(lambda value: float(f"{value:.3g}"))
    return counts.join(cells[list(SIZES)].max()).join(medians).reset_index()


class Reasons:
    """Sentences that split each time into compilation, iterations and the time of one iteration."""

    def __init__(self, medians: pd.DataFrame, pairs: pd.DataFrame, leader: str) -> None:
        """`pairs` has the `model` and `solver` of each whole model, and `leader` is the yardstick."""
        known = medians[(2 * medians["solved"] > medians["runs"]) & (medians["iteration_seconds"] > 0)]
        self.rows = {(tuple(row[key] for key in PROBLEM), row["method"]): row for _, row in known.iterrows()}
        self.pairs, self.leader = pairs, leader
        self.problems: list[Problem] = [problem for problem, method in self.rows if method == leader]

    def example(self) -> Problem | None:
        """Return the largest problem that the most pairs solve, at the middle eps."""
        accuracies = sorted({problem[3] for problem in self.problems})
        middle = [problem for problem in self.problems if problem[3] == accuracies[len(accuracies) // 2]]
        return max(middle, key=lambda p: (len(self.solving(p, self.pairs.index)), _size(p)), default=None)

    def solving(self, problem: Problem, methods: Sequence[str] | pd.Index) -> list[str]:
        return [method for method in methods if (problem, method) in self.rows]

    def on_the_example(self, problem: Problem, first_order: Sequence[str]) -> Iterator[str]:
        """Yield sentences on the leader, and on each pair that differs from it in the model or solver."""
        ours, pairs = self.rows[problem, self.leader], self.pairs
        model, solver = pairs.loc[self.leader]
        yield (
            f"On {in_words(problem)}, {self.leader} takes {duration(ours['seconds'])}: "
            f"{duration(ours['compile_seconds'])} for CVXPY to compile, and {_work(ours)}. "
            f"Its program has {listed(_counted(ours, name) for name in SIZES)}."
        )
        alike: dict[tuple[Any, ...], list[str]] = {}
        for method in self.solving(problem, pairs.index[pairs["solver"] == solver].drop(self.leader)):
            alike.setdefault(tuple(self.rows[problem, method][[*SIZES, "iterations"]]), []).append(method)
        for first, *twins in alike.values():
            same = f" The sizes and iterations of {listed(twins)} are the same." if twins else ""
            yield self._against_leader(problem, first) + same
        rivals = self.solving(problem, pairs.index[pairs["model"] == model].drop(self.leader))
        yield from (self._against_leader(problem, method) for method in rivals)
        if quick := self.solving(problem, first_order):
            method = min(quick, key=lambda each: self.rows[problem, each]["seconds"])
            row = self.rows[problem, method]
            yield (
                f"{method}, the fastest first-order method there, compiles and factorises nothing. It takes "
                f"{duration(row['seconds'])}: {_work(row)}."
            )

    def on_the_trends(
        self, example: Problem, advice: Sequence[Advice], first_order: Sequence[str]
    ) -> Iterator[str]:
        """Yield sentences on what changes with eps and with the points, and on the advice that differs."""
        by_eps = sorted((p for p in self.problems if p[:3] == example[:3]), key=lambda p: -p[3])
        if len(by_eps) > 1:
            yield self._with_accuracy(by_eps[0], by_eps[-1], first_order)
        largest = max(self.problems, key=lambda p: (_size(p), p[3] == example[3]))
        smallest = min((p for p in self.problems if (p[0], *p[2:]) == (largest[0], *largest[2:])), key=_size)
        if smallest != largest:
            few, many = (self.rows[problem, self.leader] for problem in (smallest, largest))
            yield (
                f"From {smallest[1]:,} points to {in_words(largest)}, {self.leader} goes from {_work(few)} "
                f"to {_work(many)}, as its nonzeros go from {few['nonzeros']:,} to {many['nonzeros']:,}."
            )
        yield from self._of_reduction(advice)
        others: dict[str, Problem] = {}
        for each in sorted(advice, key=lambda each: (_size(each.problem), each.problem[3] == example[3])):
            if each.whole.method not in (None, self.leader) and each.problem in self.problems:
                others[str(each.whole.method)] = each.problem
        for method, problem in others.items():
            if (problem, method) in self.rows:
                theirs, ours = self.rows[problem, method], self.rows[problem, self.leader]
                yield (
                    f"On {in_words(problem)}, {method} is the choice: it compiles in "
                    f"{duration(theirs['compile_seconds'])} and takes {_work(theirs)}, where {self.leader} "
                    f"compiles in {duration(ours['compile_seconds'])} and takes {_work(ours)}."
                )

    def _against_leader(self, problem: Problem, method: str) -> str:
        theirs, ours = self.rows[problem, method], self.rows[problem, self.leader]
        times = rounded(theirs["solve_seconds"] / ours["solve_seconds"])
        differing = [
            f"{_counted(theirs, name)} in place of {ours[name]:,}"
            for name in SIZES
            if max(theirs[name], ours[name]) > _DIFFERENT * min(theirs[name], ours[name])
        ]
        program = f"Its program has {listed(differing)}." if differing else "Its program is about as large."
        return f"{method} spends {times} times as long in the solver: {_work(theirs)}. {program}"

    def _with_accuracy(self, loose: Problem, tight: Problem, first_order: Sequence[str]) -> str:
        same_model = self.pairs.index[self.pairs["model"] == self.pairs.loc[self.leader, "model"]]
        changes = [
            f"from {_one_run(self.rows[loose, method]):,.0f} to {_one_run(self.rows[tight, method]):,.0f} "
            f"for {method}"
            for method in self.solving(tight, self.solving(loose, [*same_model, *first_order]))
        ]
        return (
            f"As eps goes from {accuracy(loose[3])} to {accuracy(tight[3])} on that instance, the "
            f"iterations of one run go {listed(changes)}."
        )

    def _of_reduction(self, advice: Sequence[Advice]) -> Iterator[str]:
        gains = [each for each in advice if each.best is each.reduced and each.problem in self.problems]
        gains = [each for each in gains if (each.problem, each.best.method) in self.rows]
        if gains:
            chosen = max(gains, key=lambda each: (_size(each.problem), -each.problem[3]))
            few, whole = (self.rows[chosen.problem, method] for method in (chosen.best.method, self.leader))
            yield (
                f"reduce=true hands the solver only the rows that may matter. On {in_words(chosen.problem)}, "
                f"the last program of {chosen.best.method} has {_counted(few, 'constraints')}, where that of "
                f"{self.leader} has {whole['constraints']:,}."
            )

    def table(self, problem: Problem) -> Table:
        """Return the figures of each pair that solves this problem."""
        its = pd.DataFrame([self.rows[problem, method] for method in self.solving(problem, self.pairs.index)])
        columns = {"method": list(map(Cell, its["method"]))}
        columns |= {name: numbers(its[name].astype(float), ",.0f") for name in SIZES}
        for name in ("compile", "solve"):
            ms = 1000 * its[f"{name}_seconds"]
            columns[f"{name} (ms)"] = numbers(ms, ",.1f", ms.min())
        columns |= {"iterations": numbers(its["iterations"], ",.0f"), "error": numbers(its["error"], ".1e")}
        columns |= {
            "runs": numbers(its["solver_runs"], ",.0f"),
            "last run": numbers(its["last_run_iterations"], ",.0f"),
            "an iteration (ms)": numbers(1000 * its["iteration_seconds"], "#.3g"),
        }
        caption = (
            f"On {in_words(problem)}: the program after CVXPY's compilation (cones are the second-order and "
            "semidefinite ones), and the radius's certified error. A solver is run again at a tighter "
            "tolerance until eps is certified. The iterations are those of all its runs. The time of one is "
            "the solve time over them, so it has a share of the solver's set-up and of the certificate."
        )
        return of_columns("sizes", caption, columns)


def _size(problem: Problem) -> tuple[int, int]:
    return problem[1] * problem[2], problem[1]


def _counted(row: pd.Series, size: str) -> str:
    return counted(int(row[size]), size.removesuffix("s"))


def _one_run(row: pd.Series) -> float:
    return row["iterations"] if np.isnan(row["last_run_iterations"]) else row["last_run_iterations"]


def _work(row: pd.Series) -> str:
    words = f"{counted(round(row['iterations']), 'iteration')} of {duration(row['iteration_seconds'])}"
    if row["solver_runs"] >= 2:
        words += f" ({_one_run(row):,.0f} in the last of {row['solver_runs']:.0f} runs)"
    return words
