"""Runs that need not be made: those that a table's runs.csv holds, and those that only a clock could use."""

import csv
import logging
from pathlib import Path
from typing import Any

from mebmodels.errors import InputError
from mebmodels.plumbing.markup import from_csv_text
from mebmodels.problems import class_of
from mebmodels.runner.experiment import Column, Experiment, Row
from mebmodels.runner.fields import conforms
from mebmodels.runner.inputs import INPUTS_FORM, are_unchanged
from mebmodels.runner.measures import MACHINE_MEASURES, MEASURES, is_own_measure
from mebmodels.runner.plan import Plan, Record, Run
from mebmodels.runner.report.folder import batches_of, identity_of, stored_environment, stored_report
from mebmodels.solving.driver import DEFAULT_MAX_ITER
from mebmodels.solving.spec import parse

_KEY = ("method", "instance", "points", "dim", "repetition", "seed")
_NEEDS_A_CLOCK = {
    "status": "skipped",
    "message": "not started: only its time is wanted, and the machine was busy",
}

log = logging.getLogger("mebmodels")


def kept_runs(experiment: Experiment, plan: Plan, folder: Path) -> dict[str, Record]:
    """Return the runs of a plan that a table's folder already holds, by their keys.

    They may come from any version of this package, but the user's own code and files must be unchanged.
    """
    if not (folder / "runs.csv").exists():
        return {}
    earlier = _Earlier(folder)
    for column in experiment.columns:
        if column.unavailable and earlier.labels_of(column):
            raise InputError(f"the stored runs of {column.label} would be lost: {column.unavailable}")
    found = ((run, earlier.record(*cell, run)) for cell, runs in plan.items() for run in runs)
    kept, unchecked = {}, 0
    for run, record in found:
        inputs = record["batch"].get("inputs") if record else None
        if record and (inputs is None or are_unchanged(inputs, run.inputs, run.folder)):
            kept[run.key] = record
            unchecked += inputs is None and bool(run.inputs or (run.sealed and run.sealed.is_users))
    if unchecked:
        log.warning(
            f"{folder} does not record the files behind {unchecked} of its runs, which are kept by the names "
            "of your methods and data alone; leave out --keep if those have changed"
        )
    return kept


def only_timed(experiment: Experiment, plan: Plan) -> dict[str, Record]:
    """Return a "skipped" record for each run of which only the time or memory is wanted."""

    def is_useful(row: Row, column: Column) -> bool:
        if experiment.published and column.is_timed:
            return experiment.compares(row, column, column.measures)
        return not set(column.measures) <= set(MACHINE_MEASURES)

    useful = {run.key for cell, runs in plan.items() if is_useful(*cell) for run in runs}
    return {run.key: _NEEDS_A_CLOCK for runs in plan.values() for run in runs if run.key not in useful}


class _Earlier:
    """The lines of a runs.csv. One stands for a run of the same method string, instance, seed and eps."""

    def __init__(self, folder: Path) -> None:
        environment, report = stored_environment(folder), stored_report(folder)
        self._lines: dict[tuple[str, ...], list[tuple[dict[str, str], Record]]] = {}
        try:
            if environment is None or report is None:
                raise ValueError("the files beside it are missing or damaged")
            batches = batches_of(environment)
            with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
                for line in csv.DictReader(file, strict=True):
                    if line["status"] not in ("failed", "skipped"):
                        texts = {key: from_csv_text(line[key]) for key in ("method", "instance", "message")}
                        key = tuple((line | texts)[name] for name in _KEY)
                        self._lines.setdefault(key, []).append((line, _record(line | texts, batches)))
        except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
            raise InputError(f"the runs in {folder / 'runs.csv'} cannot be kept: {error}") from error
        labels = dict.fromkeys(key[0] for key in self._lines)
        self._described = [
            (label, entry.removeprefix(f"{label}: ") + " (")
            for label in labels
            for entry in report["methods"]
            if entry.startswith(f"{label}: ")
        ]

    def labels_of(self, column: Column) -> list[str]:
        """Return the labels under which this column's method was stored, its present label first."""
        labels = [label for label, text in self._described if text.startswith(f"{column.described} (")]
        return sorted(labels, key=lambda label: label != column.label)

    def record(self, row: Row, column: Column, run: Run) -> Record | None:
        identity = {
            name: "" if value is None else str(value) for name, value in identity_of(row, column, run)
        }
        for label in self.labels_of(column):
            for line, record in self._lines.get((label, *(identity[name] for name in _KEY[1:])), []):
                same_options = line.get("varied", identity["varied"]) == identity["varied"]
                if (
                    same_options
                    and _has_all(line, record, row, column)
                    and _same_settings(record, row, column, run)
                ):
                    return record
        return None


def _record(line: dict[str, str], batches: list[dict[str, Any]]) -> Record:
    numbers = {
        name: float(line[name])
        for name in (*MEASURES, "eps", "exact_radius", "exact_objective", *filter(is_own_measure, line))
        if line.get(name)
    }
    if "kept" in numbers:
        numbers["kept_percent"] = 100 * numbers["kept"] / int(line["points"])
    batch = batches[int(line.get("batch", 1)) - 1]
    if not conforms(batch.get("inputs", {}), INPUTS_FORM):
        raise ValueError("the inputs in environment.json are damaged")
    texts = {name: line[name] for name in ("status", "processor", "message")}
    texts["dual_from"] = line.get("dual_from", "")
    return {**numbers, **texts, "batch": batch, "untimed": not batch["timed"]}


def _has_all(line: dict[str, str], record: Record, row: Row, column: Column) -> bool:
    """Return whether a stored run has every figure that the table needs, in a form that can be trusted."""
    if "batch" not in line and "kept_percent" in record and "kept" not in record:
        return False  # format 1 rounds the percentage to four digits, too few to judge it by
    if "radius" in record and "objective" not in record and not class_of(row.kind).minimises_radius:
        return False  # release 0.2.0 measured its `error` against the exact radius
    if "memory_mb" in column.measures and "seconds" in record and "memory_mb" not in record:
        return False
    return set(column.measures) - {"time_ratio", "objective"} <= line.keys()


def _same_settings(record: Record, row: Row, column: Column, run: Run) -> bool:
    if record["batch"]["threads"] != run.threads:
        return False
    if record["status"] == "time_limit":
        return record["message"] == run.time_out_message
    if record["status"] == "iteration_limit" and record.get("iterations") != (
        run.max_iter or DEFAULT_MAX_ITER
    ):
        return False
    if run.max_iter is not None and record.get("iterations", 0) > run.max_iter:
        return False
    if run.eps is not None or run.sealed is None or run.sealed.is_users:
        return run.eps is None or run.eps == record.get("eps")
    return parse(column.method).eps_for(row.kind) == record.get("eps")
