"""The value of each cell of a table, from its runs."""

import math
from collections import Counter
from dataclasses import dataclass
from statistics import fmean, stdev

from mebmodels.runner.experiment import Column, Experiment, Row
from mebmodels.runner.measures import MACHINE_MEASURES
from mebmodels.runner.methods import is_own
from mebmodels.runner.plan import Record
from mebmodels.solving.result_row import has_objective, marked

Records = dict[tuple[Row, Column], list[Record]]

_CUT_SHORT = ("time_limit", "iteration_limit", "failed", "skipped")


@dataclass(frozen=True)
class Value:
    mean: float | None = None
    spread: float | None = None  # the standard deviation over repetitions
    repetitions: int = 0
    remark: str = ""


class Values:
    """The figures of a table's cells. Times and memory count only the processor that made most runs."""

    def __init__(self, experiment: Experiment, records: Records) -> None:
        self.experiment, self.records = experiment, records
        self.columns = {column.label: column for column in experiment.columns}
        self.processors = Counter(
            r["processor"] for cell in records.values() for r in cell if "processor" in r
        )
        self._processor = max(sorted(self.processors), key=self.processors.__getitem__, default=None)
        # Whether any problem minimises something other than its radius, as a soft ball does.
        self.has_objective = any(
            "exact_objective" in r or has_objective(r) for c in records.values() for r in c
        )

    def measures_of(self, column: Column) -> tuple[str, ...]:
        """Return a column's measures. `lower_bound` brings `objective` along, if that is not the radius."""
        asked = tuple(column.measures)
        if not self.has_objective or "lower_bound" not in asked or "objective" in asked:
            return asked
        return (*asked, "objective")

    def name_of(self, column: Column) -> str:
        """Its label, with a mark if it is the user's method and the exact radius stopped any of its runs."""
        runs = (r for (_, its), records in self.records.items() if its is column for r in records)
        helper = next((r["dual_from"] for r in runs if r.get("dual_from")), None)
        return marked(column.label, helper) if helper and is_own(column.method) else column.label

    def is_cut_short(self, row: Row, column: Column) -> bool:
        """Whether a run of this cell failed or was stopped, so that the cell has no value."""
        return any(record["status"] in _CUT_SHORT for record in self.records.get((row, column), []))

    def of(self, row: Row, column: Column, measure: str) -> Value:
        if measure == "time_ratio":
            return self._time_ratio(row, column)
        if (records := self.records.get((row, column))) is None:
            return Value(remark=column.unavailable or f"left out at the {self.experiment.scale} scale")
        # A mean over the runs that happened to finish would flatter the method.
        if short := next((record for record in records if record["status"] in _CUT_SHORT), None):
            return Value(remark=short.get("message") or "stopped by the iteration limit")
        remark = ""
        if measure in MACHINE_MEASURES and not (records := [r for r in records if not r.get("untimed")]):
            return Value(remark="made on a busy machine, and not timed")
        if measure in MACHINE_MEASURES and (
            others := sum(r["processor"] != self._processor for r in records)
        ):
            remark = (
                f"{others} of {len(records)} runs are not counted: they were not made on {self._processor}"
            )
            records = [record for record in records if record["processor"] == self._processor]
        if measure == "objective":  # runs.csv has it only where it is not the radius
            records = [{"objective": r["radius"], **r} if "radius" in r else r for r in records]
        values = [record[measure] for record in records if measure in record]
        if not values:
            return Value(remark=remark or records[0].get("message") or f"this method has no {measure}")
        varies = len(values) > 1 and all(map(math.isfinite, values))
        return Value(fmean(values), stdev(values) if varies else None, len(values), remark)

    def worst_error(self, row: Row, column: Column) -> float | None:
        """Return the largest relative error among the repetitions that gave an answer."""
        return max((r["error"] for r in self.records.get((row, column), []) if "error" in r), default=None)

    def optimum(self, row: Row) -> tuple[float | None, int]:
        """The mean exact objective, and its known digits: a run of format 1 has only a rounded error."""
        known: dict[int, tuple[float, float]] = {}
        for column in (column for column in self.experiment.columns if not column.generator):
            for k, r in enumerate(self.records.get((row, column), [])):
                if "exact_radius" in r:
                    known[k] = 0.0, r["exact_objective" if "exact_objective" in r else "exact_radius"]
                elif "batch" in r and abs(r.get("error", math.inf)) < 1:
                    found = abs(r["error"]) / 20, r["radius"] / (1 + r["error"])
                    known[k] = min(found, known.get(k, found))
        if not known:
            return None, 0
        doubts, radii = zip(*known.values(), strict=True)
        return fmean(radii), int(-math.log10(max(*doubts, 1e-10)))

    def _time_ratio(self, row: Row, column: Column) -> Value:
        baseline = self.experiment.baseline or ""
        ours, theirs = self.of(row, column, "seconds"), self.of(row, self.columns[baseline], "seconds")
        if ours.mean is None or not theirs.mean:
            return ours if ours.mean is None else Value(remark=f"{baseline} has no time: {theirs.remark}")
        spread = None if ours.spread is None else ours.spread / theirs.mean
        return Value(ours.mean / theirs.mean, spread, ours.repetitions, ours.remark)
