"""Methods ranked by time: the table of runs, and their scores. The benchmark shares them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mebmodels.plots.profiles import PROBLEM, costs, shared
from mebmodels.reporting.document import Cell
from mebmodels.reporting.words import accuracy
from mebmodels.result import RUN_COUNTS
from mebmodels.runner.experiment import Column, Row
from mebmodels.runner.measures import SIZES
from mebmodels.runner.plan import Record
from mebmodels.runner.report.values import Records

SHIFT = 1e-3  # seconds: differences far below it are noise, and should not decide a geometric mean

_KEYS = [*PROBLEM, "method"]
_NUMBERS = ["seconds", "compile_seconds", "iterations", "radius", "lower_bound", "gap", "error", *SIZES]


def runs_table(records: Records) -> pd.DataFrame:
    """A row for each run. `takes` is false where the method cannot be given the problem."""
    rows = [
        {**_counted(record, column.time_limit), **_keys(row, column), "repetition": repetition}
        for (row, column), its in records.items()
        for repetition, record in enumerate(its)
    ]
    names = [
        *_KEYS,
        "repetition",
        "status",
        "takes",
        *_NUMBERS,
        "dual_from",
        "processor",
        "message",
        "objective",
        "passes",
        *RUN_COUNTS,
        *own_measures(records),
    ]
    whole = dict.fromkeys(["iterations", *SIZES, *RUN_COUNTS], "Int64")
    return (
        pd.DataFrame(rows, columns=names)
        .astype(dict.fromkeys([*_NUMBERS, "objective", "passes"], float))
        .astype(whole)
    )


def own_measures(records: Records) -> list[str]:
    """The names of the numbers that the methods have yielded."""
    return list(dict.fromkeys(name for its in records.values() for r in its for name in r.get("numbers", ())))


def _keys(row: Row, column: Column) -> dict[str, object]:
    return dict(
        zip(_KEYS, (row.label, row.points, row.dim, row.eps or column.eps, column.label), strict=True)
    )


def _counted(record: Record, time_limit: float) -> Record:
    """A process is ended a little after the limit, but an answer that comes so late does not count."""
    if record["status"] == "optimal" and record.get("seconds", 0) > time_limit:
        record = record | {
            "status": "time_limit",
            "message": f"solved, but after the limit of {time_limit:g} s",
        }
    return {"takes": True, **record}


class Times(NamedTuple):
    """Seconds: a row for each problem, a column for each method. Infinite: unsolved. NaN: not taken."""

    median: pd.DataFrame
    least: pd.DataFrame
    most: pd.DataFrame
    limit: float

    @classmethod
    def of(cls, runs: pd.DataFrame, limit: float) -> "Times":
        median, least, most = (costs(runs, "seconds", statistic) for statistic in ("median", "min", "max"))
        return cls(median, least, most, limit)

    @property
    def problems(self) -> pd.DataFrame:
        return self.median.index.to_frame(index=False)

    def part(self, problems: Any = slice(None), methods: Any = slice(None)) -> "Times":
        """Of some problems, by a mask, and some methods. A method that takes none of them is left out."""
        problems = problems if isinstance(problems, slice) else np.asarray(problems)
        median, least, most = (table.loc[problems, methods].dropna(axis=1, how="all") for table in self[:3])
        return Times(median, least, most, self.limit)

    def ranking(self) -> pd.DataFrame:
        """A row for each method, the best first, on the problems that all of them take.

        `seconds` is the shifted geometric mean of the medians, with the time limit for an unsolved problem.
        `least` and `most` are that of the fastest and of the slowest repetitions.
        """
        median, least, most = (shared(table) for table in self[:3])
        solved = np.isfinite(median)
        table = pd.DataFrame(
            {
                "problems": len(median),
                "solved": solved.sum(),
                "share_solved": solved.mean(),
                "fastest": (solved & median.eq(median.min(axis=1), axis=0)).sum(),
                "seconds": self._mean(median),
                "least": self._mean(least),
                "most": self._mean(most),
            }
        )
        table["relative"] = table["seconds"] / table["seconds"].min()
        return table.sort_values("seconds", kind="stable").rename_axis("method")

    def _mean(self, table: pd.DataFrame) -> pd.Series:
        return np.exp(np.log(table.clip(upper=self.limit) + SHIFT).mean()) - SHIFT


def outcomes(runs: pd.DataFrame) -> pd.Series:
    """For each problem and method, why it was not solved: the commonest status but `optimal`."""
    short = runs[runs["status"] != "optimal"]
    status = short["status"].mask((short["status"] == "skipped") & short["takes"], "time_limit")
    keys = [short[key] for key in _KEYS]
    return status.groupby(keys, sort=False).agg(lambda values: values.mode()[0])


def problem_cells(problem: tuple[str, int, int, float]) -> list[Cell]:
    instance, points, dim, eps = problem
    return [Cell(instance), Cell(f"{points:,}", points), Cell(f"{dim:,}", dim), Cell(accuracy(eps), eps)]
