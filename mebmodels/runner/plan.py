"""From experiments to the runs that they need. Equal runs have equal keys, so tables share them."""

from collections.abc import Collection, Generator, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from mebmodels.runner import methods
from mebmodels.runner.environment import software
from mebmodels.runner.experiment import Column, Experiment, Row
from mebmodels.runner.inputs import Inputs, digest_of, relative
from mebmodels.runner.instances import Instance
from mebmodels.runner.sealed import Sealed

Record = dict[str, Any]  # what became of a run


class Run(NamedTuple):
    key: str
    instance: Instance
    repetition: int
    points: int
    dim: int
    method: str
    folder: Path
    eps: float | None
    max_iter: int | None
    time_limit: float
    measure_memory: bool
    threads: int
    series: str  # the same for runs that differ only in size, seed and eps
    sealed: Sealed | None  # None: a probe
    inputs: Inputs  # those that are known before it is made
    options: dict[str, int]  # of the method, beyond those that are sealed with it
    history: bool = False  # whether to keep its error against effort

    @property
    def time_out_message(self) -> str:
        return f"stopped by the time limit of {self.time_limit:g} s"


Plan = dict[tuple[Row, Column], list[Run]]
Outcomes = Generator[tuple[Run, Record | None], None, None]  # None: the run was skipped


def plan(
    experiment: Experiment,
    threads: int,
    home: Path | None = None,
    cells: Collection[tuple[Row, Column]] | None = None,
) -> Plan:
    """Return the runs behind these cells that this scale includes. By default, all but those of trials.

    Experiments that are run together give one `home`, so that the user's code in two folders stays apart.
    """
    runs: Plan = {}
    code, folder = sorted(software().items()), experiment.folder
    for column in experiment.all_columns:
        if cells is not None:
            wanted = [row for row in experiment.rows if (row, column) in cells]
        else:
            wanted = [] if column.is_trial else experiment.rows
        if not (rows := {row: n for row in wanted if (n := experiment.repetitions_of(row, column))}):
            continue
        spec, sealed, identity = None, None, column.method
        if column.spec or not methods.probe(column.method):
            spec, sealed = methods.seal(column.spec or column.method, folder)
            identity = methods.identity(spec, sealed)
        takes_eps = spec is not None and "eps" not in spec.options
        for row, repetitions in rows.items():
            eps = row.eps or column.eps if takes_eps else None
            settings = (eps, column.max_iter, column.time_limit, "memory_mb" in column.measures, threads)
            place = relative(folder, home or folder) if row.own or (sealed and sealed.is_users) else None
            series = repr((column.generator or row.recipe, identity, place, settings[1:], eps is None))
            runs[row, column] = []
            for repetition in range(repetitions):
                instance = _instance(experiment, row, column, repetition)
                options = {column.counter: repetition + 1} if column.counter else {}
                method = methods.with_options(
                    column.method, f"{column.counter}={repetition + 1}" * bool(options)
                )
                if spec and methods.takes_seed(spec):
                    options.setdefault("seed", (column.seed or experiment.seed) + repetition)
                key = digest_of((instance, repetition, identity, options, place, settings, code))
                inputs = _inputs_of(instance, row, folder) | (sealed.inputs if sealed else {})
                what = (key, instance, repetition, row.points, row.dim, method, folder)
                runs[row, column].append(Run(*what, *settings, series, sealed, inputs, options))
    return runs


def distinct(plans: Iterable[Plan]) -> list[Run]:
    """Each run once: the small instances first, and the runs on one instance together."""
    runs = {run.key: run for one in plans for cell in one.values() for run in cell}
    return sorted(runs.values(), key=lambda run: (run.points * run.dim, repr(run.instance), run.repetition))


def _instance(experiment: Experiment, row: Row, column: Column, repetition: int) -> Instance:
    if row.instance:
        return row.instance
    own = None if column.generator else row.own
    options = {"points": row.points, "dim": row.dim}
    options = {key: value for key, value in options.items() if not own or key in own.defaults} | dict(
        row.options
    )
    options |= {key: values[repetition % len(values)] for key, values in row.vary.items()}
    if column.is_random_on(row):
        options["seed"] = (column.seed or experiment.seed) + repetition
    return Instance.of(row.source, column.generator or row.name, options, experiment.folder, own)


def _inputs_of(instance: Instance, row: Row, folder: Path) -> Inputs:
    """Return an instance's files and, since runs.csv has only its name, what that name stands for."""
    inputs = {relative(file, folder): content for file, content in (*instance.used, *instance.files)}
    if row.title:
        inputs[f"instance: {row.title}"] = digest_of(row.recipe)
    return inputs | (instance.generator.inputs if instance.generator else {})
