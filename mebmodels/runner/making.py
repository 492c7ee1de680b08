"""Make the runs that a folder does not hold yet: on this machine, or on a cluster."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TypeVar

from mebmodels.errors import InputError
from mebmodels.kernels.threads import thread_count
from mebmodels.runner import cluster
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
    plans: Mapping[Key, Plan], out: Path, jobs: int | None, scheduler: str | None, advance: Advance | None
) -> dict[Key, Records]:
    """What became of each run of each plan."""
    runs = distinct(plans.values())
    with ExitStack() as stack:
        client = stack.enter_context(cluster.connected(scheduler)) if scheduler else None
        journal = stack.enter_context(closing(Journal(out)))
        limits, missing = Limits(runs, journal), [run for run in runs if not journal.has(run)]
        log.info(f"{len(runs)} runs, of which {len(runs) - len(missing)} are already stored")
        if client:
            outcomes = cluster.run_on_cluster(missing, limits.reason_to_skip, client)
        else:
            outcomes = run_locally(missing, limits.reason_to_skip, jobs or 1)
        _store(stack.enter_context(closing(outcomes)), missing, journal, limits, advance)

    def record(run: Run) -> Record:
        return journal.records.get(run.key) or {"status": "skipped", "message": limits.reason_to_skip(run)}

    return {key: {cell: list(map(record, its)) for cell, its in plan.items()} for key, plan in plans.items()}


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
