"""Decide which runs a folder lacks, and make them on this machine or on a cluster."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from mebmodels.errors import InputError
from mebmodels.kernels.threads import thread_count
from mebmodels.runner import cluster, environment
from mebmodels.runner.experiment import Column
from mebmodels.runner.journal import Journal
from mebmodels.runner.measures import MACHINE_MEASURES
from mebmodels.runner.plan import Outcomes, Plan, Record, Run, distinct
from mebmodels.runner.report.values import Records
from mebmodels.runner.worker import RunWorker

Advance = Callable[[str, float, float], object]
Key = TypeVar("Key")

log = logging.getLogger("mebmodels")


def usable_jobs(jobs: int, threads: int, scheduler: str | None) -> int | None:
    """Return the runs to make at a time, or None on a cluster. More than the cores would spoil the times."""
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
        journal.forget_stale(runs)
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

    found = {
        name: {cell: [outcome(name, cell[1], run) for run in its] for cell, its in plan.items()}
        for name, plan in plans.items()
    }
    _warn_of_lost_weights(found.values())
    return found


def _warn_of_lost_weights(tables: Iterable[Records]) -> None:
    """Once for each method, whatever the number of its runs and of the values that it is swept over."""
    warnings = {
        f"{column.family or column.label}: {record['lost_weights']}"
        for table in tables
        for (_, column), records in table.items()
        for record in records
        if "lost_weights" in record
    }
    for warning in sorted(warnings):
        log.warning(warning)


def _store(
    outcomes: Outcomes,
    missing: list[Run],
    journal: Journal,
    limits: "Limits",
    made: Record,
    advance: Advance | None,
) -> None:
    def effort(run: Run) -> float:
        """Estimate a run's relative cost, from which the time remaining is shown."""
        return 20_000 + run.points * run.dim

    total, done, logged = sum(map(effort, missing)), 0.0, time.monotonic()
    first: tuple[float, float] | None = None  # the time and the effort when the first run ended
    for count, (run, record) in enumerate(outcomes, start=1):
        if record:
            journal.add(run, record | made)
            limits.note(run, record)
        done += effort(run)
        what = f"run {count} of {len(missing)}, {run.points} × {run.dim}"
        if advance:
            advance(what, done, total)
        elif first is None:  # it includes starting a worker and compiling, so it says nothing of the others
            first = time.monotonic(), done
            logged = first[0]
        elif (now := time.monotonic()) > logged + 60:
            log.info(
                f"{what}; about {(now - first[0]) * (total - done) / (done - first[1]) / 60:.0f} min left"
            )
            logged = now


class Limits:
    """Once a method has hit its time limit, it is not started on a problem at least as large and as exact."""

    def __init__(self, runs: Iterable[Run], journal: Journal) -> None:
        self._hit: list[Run] = []
        for run in runs:
            self.note(run, journal.records.get(run.key, {}))

    def note(self, run: Run, record: Record) -> None:
        if record.get("status") == "time_limit":
            self._hit.append(run)

    def reason_to_skip(self, run: Run) -> str | None:
        for hit in self._hit:
            as_hard = hit.points <= run.points and hit.dim <= run.dim and (hit.eps or 0) >= (run.eps or 0)
            if hit.series == run.series and as_hard:
                where = f"{hit.points} × {hit.dim}" + (f" at eps = {hit.eps:g}" if hit.eps != run.eps else "")
                return f"not started: it hit the time limit of {hit.time_limit:g} s on {where}"
        return None


def run_locally(runs: list[Run], skip: Callable[[Run], object], jobs: int) -> Outcomes:
    """Make the runs in worker processes. A job takes all runs on one instance, so that it is made once."""
    groups = deque(list(group) for _, group in groupby(runs, lambda run: (run.instance, run.repetition)))
    workers = [RunWorker(runs[0].threads) for _ in range(min(jobs, len(groups)))]
    outcomes: queue.Queue[tuple[Run, Record | None, threading.Semaphore]] = queue.Queue()
    stopping = threading.Event()

    def work(worker: RunWorker, stored: threading.Semaphore) -> None:
        while True:
            try:
                group = groups.popleft()
            except IndexError:
                return
            for run in group:
                if stopping.is_set():
                    return
                outcomes.put((run, None if skip(run) else worker.perform(run), stored))
                stored.acquire()  # it is stored, and a time-out known, before the next run starts

    turns = {worker: threading.Semaphore(0) for worker in workers}
    try:
        for turn in turns.items():
            threading.Thread(target=work, args=turn, daemon=True).start()
        for _ in runs:
            run, record, stored = outcomes.get()
            yield run, record
            stored.release()
    finally:
        stopping.set()
        for worker, stored in turns.items():
            worker.close()
            stored.release()
