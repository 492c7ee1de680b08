"""Run experiments, and write their report."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import get_args

from mebmodels.errors import InputError, unknown
from mebmodels.kernels.threads import thread_count
from mebmodels.runner import catalog, cluster, schema
from mebmodels.runner.experiment import Scale
from mebmodels.runner.journal import Journal
from mebmodels.runner.plan import Run, distinct, plan
from mebmodels.runner.report.documents import Report
from mebmodels.runner.report.folder import holds_larger_run, require_ours, stored_report, write_folder
from mebmodels.runner.report.summary import write_summary
from mebmodels.runner.schedule import Limits, Outcomes, run_locally

Advance = Callable[[str, float, float], object]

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
) -> list[Report]:
    """Run experiment files, reusing the runs already stored in `out`, and return each one's report.

    `jobs` processes of `threads` threads each make the runs, or else the workers of a Dask `scheduler`.
    `advance(what, done, total)` is called after each run. An experiment whose full run is in `out` is not
    run at the quick scale, and its stored report is returned, unless `overwrite` is true.
    """
    if scale not in get_args(Scale):
        raise unknown("scale", scale, get_args(Scale))
    if min(jobs, threads) < 1:
        raise InputError(f"jobs and threads must be at least 1, not {min(jobs, threads)}")
    out = Path(out)
    experiments = [
        schema.load(Path(file), scale) for file in ([files] if isinstance(files, str | Path) else files)
    ]
    if len({experiment.name for experiment in experiments}) < len(experiments):
        raise InputError("two experiment files have the same name, and would share a folder of results")
    for experiment in experiments:
        require_ours(out / experiment.name)
    if not scheduler and jobs > (room := max(1, thread_count() // threads)):
        log.warning(f"running {room} jobs, not {jobs}: there are {thread_count()} cores")
        jobs = room
    plans = {experiment: plan(experiment, threads) for experiment in experiments}
    for experiment in [] if overwrite else experiments:
        if holds_larger_run(out / experiment.name, scale, sum(map(len, plans[experiment].values()))):
            log.warning(f"{out / experiment.name} holds a full run, which is kept; --overwrite replaces it")
            del plans[experiment]
    runs = distinct(plans.values())

    with ExitStack() as stack:
        client = stack.enter_context(cluster.connected(scheduler)) if scheduler else None
        journal = stack.enter_context(closing(Journal(out)))
        limits, missing = Limits(runs, journal), [run for run in runs if not journal.has(run)]
        log.info(f"{len(runs)} runs, of which {len(runs) - len(missing)} are already stored")
        if client:
            outcomes = cluster.run_on_cluster(missing, limits.reason_to_skip, client)
        else:
            outcomes = run_locally(missing, limits.reason_to_skip, jobs)
        _store(stack.enter_context(closing(outcomes)), missing, journal, limits, advance)

    reports: list[Report] = []
    for experiment in experiments:
        if (its_plan := plans.get(experiment)) is None:
            reports += filter(None, [stored_report(out / experiment.name)])
            continue
        records = {
            cell: [
                journal.records.get(r.key) or {"status": "skipped", "message": limits.reason_to_skip(r)}
                for r in its_runs
            ]
            for cell, its_runs in its_plan.items()
        }
        reports.append(
            write_folder(
                experiment, its_plan, records, out / experiment.name, threads, None if scheduler else jobs
            )
        )
    log.info(f"the report is {write_summary(out)}")
    return reports


def reproduce(*names: str, **settings: object) -> list[Report]:
    """Run the papers' experiments by name, with the settings of `run`."""
    return run(catalog.select(names), **settings)  # type: ignore[arg-type]


def _store(
    outcomes: Outcomes, missing: list[Run], journal: Journal, limits: Limits, advance: Advance | None
) -> None:
    def effort(run: Run) -> float:
        """A guess, for the time remaining: a fixed cost, and one for each value."""
        return 20_000 + run.points * run.dim

    total, done, logged = sum(map(effort, missing)), 0.0, time.monotonic()
    started = logged
    for count, (run, record) in enumerate(outcomes, start=1):
        if record:
            journal.add(run, record)
            limits.note(run, record)
        done += effort(run)
        what = f"run {count} of {len(missing)}, {run.points} × {run.dim}"
        if advance:
            advance(what, done, total)
        elif (now := time.monotonic()) > logged + 60:
            log.info(f"{what}; about {(now - started) * (total / done - 1) / 60:.0f} min left")
            logged = now
