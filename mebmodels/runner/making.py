"""Make the runs that a folder does not hold yet: on this machine, or on a cluster."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TypeVar

from mebmodels.errors import InputError
from mebmodels.kernels.threads import thread_count
from mebmodels.runner import cluster, environment
from mebmodels.runner.experiment import MACHINE_MEASURES, Column
from mebmodels.runner.journal import Journal
from mebmodels.runner.plan import Plan, Record, Run, distinct
from mebmodels.runner.report.cells import Records
from mebmodels.runner.schedule import Limits, Outcomes, run_locally

Advance = Callable[[str, float, float], object]
Key = TypeVar("Key")

log = logging.getLogger("mebmodels")


def usable_jobs(jobs: int, threads: int, scheduler: str | None) -> int | None:
    """No more than the cores allow, since runs that compete are timed wrongly. None on a cluster."""
    if min(jobs, threads) < 1:
        raise InputError(f"jobs and threads must be at least 1, not {min(jobs, threads)}")
    if not scheduler and jobs > (room := max(1, thread_count() // threads)):
        log.warning(f"running {room} jobs, not {jobs}: there are {thread_count()} cores")
        return room
    return None if scheduler else jobs


def make_runs(
    plans: Mapping[Key, Plan],
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    advance: Advance | None,
    given: Mapping[Key, Mapping[str, Record]] | None = None,
    untimed: bool = False,
) -> dict[Key, Records]:
    """What became of each run of each plan.

    `given` has records, by the keys of their runs, that a plan takes in place of new ones. If `untimed`, the
    new runs give no times or memory figures; otherwise such a run is made again for a column that needs them.
    """

    def known(name: Key, column: Column, run: Run) -> Record | None:
        found = [
            (given or {}).get(name, {}).get(run.key),
            journal.records[run.key] if journal.has(run) else None,
        ]
        for record in sorted(filter(None, found), key=lambda record: record["status"] == "skipped"):
            if not record.get("untimed"):
                return record
            if untimed or not column.is_timed:
                return {key: value for key, value in record.items() if key not in MACHINE_MEASURES}
        return None

    runs = distinct(plans.values())
    with ExitStack() as stack:
        client = stack.enter_context(cluster.connected(scheduler)) if scheduler else None
        journal = stack.enter_context(closing(Journal(out)))
        limits, lacking = Limits(runs, journal), set[str]()
        for name, plan in plans.items():
            for column, run in ((column, run) for (_, column), its in plan.items() for run in its):
                if record := known(name, column, run):
                    limits.note(run, record)
                else:
                    lacking.add(run.key)
        missing = [run for run in runs if run.key in lacking]
        log.info(f"{len(runs)} runs, of which {len(runs) - len(missing)} are already stored")
        if client:
            outcomes = cluster.run_on_cluster(missing, limits.reason_to_skip, client)
        else:
            outcomes = run_locally(missing, limits.reason_to_skip, jobs or 1)
        date = time.strftime("%Y-%m-%d", time.gmtime())
        made = {"date": date, "commit": environment.commit(), "jobs": jobs, "untimed": untimed}
        _store(stack.enter_context(closing(outcomes)), missing, journal, limits, made, advance)

    def outcome(name: Key, column: Column, run: Run) -> Record:
        failed = None if journal.has(run) else journal.records.get(run.key)
        return (
            known(name, column, run) or failed or {"status": "skipped", "message": limits.reason_to_skip(run)}
        )

    return {
        name: {cell: [outcome(name, cell[1], run) for run in its] for cell, its in plan.items()}
        for name, plan in plans.items()
    }


def _store(
    outcomes: Outcomes,
    missing: list[Run],
    journal: Journal,
    limits: Limits,
    made: Record,
    advance: Advance | None,
) -> None:
    def effort(run: Run) -> float:
        """A guess, for the time remaining: a fixed cost, and one for each value."""
        return 20_000 + run.points * run.dim

    total, done, logged = sum(map(effort, missing)), 0.0, time.monotonic()
    started = logged
    for count, (run, record) in enumerate(outcomes, start=1):
        if record:
            journal.add(run, record | made)
            limits.note(run, record)
        done += effort(run)
        what = f"run {count} of {len(missing)}, {run.points} × {run.dim}"
        if advance:
            advance(what, done, total)
        elif (now := time.monotonic()) > logged + 60:
            log.info(f"{what}; about {(now - started) * (total / done - 1) / 60:.0f} min left")
            logged = now
