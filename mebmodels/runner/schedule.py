"""Which runs are still to be made, and making them on this machine."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import groupby

from mebmodels.runner.journal import Journal
from mebmodels.runner.plan import Record, Run
from mebmodels.runner.station import Station

Outcomes = Generator[tuple[Run, Record | None], None, None]  # None: skipped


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
    """Each job takes all the runs on one instance, so that the instance is made once."""
    groups = deque(list(group) for _, group in groupby(runs, lambda run: (run.instance, run.repetition)))
    stations = [Station(runs[0].threads) for _ in range(min(jobs, len(groups)))]
    outcomes: queue.Queue[tuple[Run, Record | None, threading.Semaphore]] = queue.Queue()
    stopping = threading.Event()

    def work(station: Station, stored: threading.Semaphore) -> None:
        while True:
            try:
                group = groups.popleft()
            except IndexError:
                return
            for run in group:
                if stopping.is_set():
                    return
                outcomes.put((run, None if skip(run) else station.perform(run), stored))
                stored.acquire()  # it is stored, and a time-out known, before the next run starts

    turns = {station: threading.Semaphore(0) for station in stations}
    try:
        for turn in turns.items():
            threading.Thread(target=work, args=turn, daemon=True).start()
        for _ in runs:
            run, record, stored = outcomes.get()
            yield run, record
            stored.release()
    finally:
        stopping.set()
        for station, stored in turns.items():
            station.close()
            stored.release()
