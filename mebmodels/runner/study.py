"""Run experiments, and write their report."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from mebmodels.errors import InputError, unknown
from mebmodels.runner import catalog, schema
from mebmodels.runner.experiment import Experiment, Scale
from mebmodels.runner.kept import kept_runs, only_timed
from mebmodels.runner.plan import Plan, plan
from mebmodels.runner.report.content import Report
from mebmodels.runner.report.folder import (
    holds_larger_run,
    require_room,
    stored_report,
    write_folder,
    write_summary,
)
from mebmodels.runner.report.values import Records, Values
from mebmodels.runner.report.verdicts import trials_wanted
from mebmodels.runner.scheduling import Advance, make_runs, usable_jobs

log = logging.getLogger("mebmodels")


def run(
    files: Iterable[str | Path] | str | Path,
    out: str | Path = "reproduced",
    scale: Scale = "quick",
    jobs: int = 1,
    threads: int = 1,
    scheduler: str | None = None,
    advance: Advance | None = None,
    overwrite: bool = False,
    keep: bool = False,
    untimed: bool = False,
) -> list[Report]:
    """Run experiment files, reusing the runs already stored in `out`, and return each one's report.

    Parameters
    ----------
    files : path or iterable of paths
        The experiments, as TOML files. One that names a method of the user's runs its code.
    out : path
        The folder of results.
    scale : {"quick", "full"}
        The small rows with few repetitions, or all.
    jobs, threads : int
        Runs at a time, each in a process with so many threads.
    scheduler : str, optional
        The address of a Dask scheduler whose workers make the runs.
    advance : callable, optional
        Called as `advance(what, done, total)` after each run.
    overwrite : bool
        Let a quick run replace a full one. Otherwise the full one is kept, and its report returned.
    keep : bool
        Keep the runs in each table's runs.csv, whatever code made them: the table is judged again, and only
        the runs that it lacks are made.
    untimed : bool
        For a busy machine: new runs give no times.

    Returns
    -------
    list of dict
        The content of each experiment's report.json.

    Examples
    --------
    >>> _ = Path("wine.toml").write_text('methods = ["away-step"]\\ninstances = [{ sample = "wine" }]')
    >>> (report,) = meb.runner.run("wine.toml", out="studies")
    >>> report["failed"]
    0
    """
    if scale not in get_args(Scale):
        raise unknown("scale", scale, get_args(Scale))
    at_once = usable_jobs(jobs, threads, scheduler)
    out = Path(out)
    experiments = [
        schema.load(Path(file), scale) for file in ([files] if isinstance(files, str | Path) else files)
    ]
    if len({experiment.name for experiment in experiments}) < len(experiments):
        raise InputError("two experiment files have the same name, and would share a folder of results")
    for experiment in experiments:
        inputs = [file for each in experiments for file in each.inputs]
        require_room(experiment, out / experiment.name, inputs)
        for reason in {column.unavailable for column in experiment.columns} - {""}:
            labels = ", ".join(c.label for c in experiment.columns if c.unavailable == reason)
            log.warning(f"{experiment.name} leaves out {labels}: {reason}")
    home = experiments[0].folder if experiments else None
    plans = {experiment: plan(experiment, threads, home) for experiment in experiments}
    for experiment in [] if overwrite else experiments:
        if holds_larger_run(out / experiment.name, scale, sum(map(len, plans[experiment].values()))):
            log.warning(f"{out / experiment.name} holds a full run, which is kept; --overwrite replaces it")
            del plans[experiment]

    def made(plans: dict[Experiment, Plan]) -> dict[Experiment, Records]:
        given = {
            e: (only_timed(e, its) if untimed else {}) | (kept_runs(e, its, out / e.name) if keep else {})
            for e, its in plans.items()
        }
        return make_runs(plans, out, at_once, scheduler, advance, given, untimed)

    records = made(plans)
    trials = {e: plan(e, threads, home, trials_wanted(Values(e, records[e]))) for e in plans}
    if trials := {experiment: its for experiment, its in trials.items() if its}:
        log.info("trials follow, for the cells that differ from the paper")
        for experiment, its in made(trials).items():
            plans[experiment] |= trials[experiment]
            records[experiment] |= its

    reports: list[Report] = []
    for experiment in experiments:
        folder = out / experiment.name
        if experiment in plans:
            reports.append(
                write_folder(experiment, plans[experiment], records[experiment], folder, threads, at_once)
            )
        elif stored := stored_report(folder):
            reports.append(stored)
    log.info(f"the report is {write_summary(out)}")
    return reports


def reproduce(*names: str, **settings: object) -> list[Report]:
    """Run experiments that ship with the package.

    Parameters
    ----------
    *names : str
        As in "zhou-1", "zhou" for all of a paper, or "formulations". With none, those of all the papers.
    **settings
        As for `run`.

    Returns
    -------
    list of dict
        The content of each experiment's report.json.

    Examples
    --------
    >>> (report,) = meb.runner.reproduce("pronzato-figure-2", out="reproduced")
    >>> report["figure"]
    True
    """
    return run(catalog.select(names), **settings)  # type: ignore[arg-type]
