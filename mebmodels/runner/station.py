"""A worker process that makes runs one after another, and survives whatever they do."""

import math

from mebmodels.plumbing.worker import TimedOut, Worker
from mebmodels.runner import measuring
from mebmodels.runner.environment import processor
from mebmodels.runner.plan import Record, Run

_THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL", "RAYON")
_GRACE_SECONDS = 2.0  # for a method that has stopped by itself to be certified
_COMPILE_SECONDS = 300.0


class Station:
    def __init__(self, threads: int) -> None:
        variables = {f"{library}_NUM_THREADS": str(threads) for library in _THREAD_VARIABLES}
        self._worker = Worker(variables | {"VECLIB_MAXIMUM_THREADS": str(threads)})

    def perform(self, run: Run) -> Record:
        """A time-out, a crash and a lack of memory are records like any other."""
        limit = run.time_limit + _GRACE_SECONDS
        warm_up_limit = limit + (10 if run.sealed and run.sealed.is_users else _COMPILE_SECONDS)
        try:
            self._worker.call(measuring.prepare, run)
            self._worker.call(measuring.warm_up, run, timeout=warm_up_limit)
            record = self._worker.call(
                measuring.measure, run, timeout=limit if math.isfinite(limit) else None
            )
        except TimedOut:
            record = {"status": "time_limit"}
        except Exception as error:
            record = {"status": "failed", "message": f"{type(error).__name__}: {error}"}
        if record["status"] == "time_limit":
            record["message"] = f"stopped by the time limit of {run.time_limit:g} s"
        return record | {"processor": processor(), "threads": run.threads}

    def close(self) -> None:
        self._worker.retire()
