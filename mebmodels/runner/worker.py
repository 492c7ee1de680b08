"""The process in which runs are made, and what a run measures there."""

import logging
import math
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mebmodels.iterate import relative_gap
from mebmodels.kernels.jit import use_compiled
from mebmodels.plumbing.clock import clock, own_time_only
from mebmodels.plumbing.memory import PeakMemory
from mebmodels.plumbing.worker import TimedOut, Worker, extend_timeout
from mebmodels.problems import small_example
from mebmodels.problems.base import Problem
from mebmodels.result import Result, last_run
from mebmodels.runner import methods
from mebmodels.runner.environment import processor
from mebmodels.runner.inputs import Inputs
from mebmodels.runner.instances import Instance
from mebmodels.runner.measures import MEASURES, is_own_measure
from mebmodels.runner.plan import Record, Run
from mebmodels.solvers.sieve import sieve
from mebmodels.solvers.sieve_theory import removed_in_ball, removed_in_cube
from mebmodels.solving.driver import solve
from mebmodels.solving.result_row import row_of
from mebmodels.solving.spec import Spec, parse
from mebmodels.solving.user import Plugin
from mebmodels.solving.user.binding import is_generator
from mebmodels.solving.user.loading import is_command

_THREAD_VARIABLES = ("NUMBA", "OMP", "OPENBLAS", "MKL", "RAYON")
_GRACE_SECONDS = 2.0  # for a method that has stopped by itself to be certified
_COMPILE_SECONDS = 300.0
_LEAST_REFERENCE_SECONDS = 2.0
_CURVE_POINTS = 80
_CHECKING_FACTOR, _CHECKING_SECONDS = (
    10,
    5.0,
)  # checking a method's steps may take so many time limits, and more
_last: dict[Instance, tuple[Problem, Result]] = {}
_warm: set[object] = set()


class RunWorker:
    """A process that makes runs one after another, and is started again whatever they do to it."""

    def __init__(self, threads: int) -> None:
        variables = {f"{library}_NUM_THREADS": str(threads) for library in _THREAD_VARIABLES}
        self._worker = Worker(variables | {"VECLIB_MAXIMUM_THREADS": str(threads)})
        self._logs = tempfile.TemporaryDirectory(prefix="mebmodels-", ignore_cleanup_errors=True)

    def perform(self, run: Run) -> Record:
        """Return the record of a run, also after a time-out, a crash or a lack of memory."""
        logs = Path(self._logs.name)
        started = _time_stamp(logs)
        limit = run.time_limit + _GRACE_SECONDS
        warm_up_limit = limit + (10 if run.sealed and run.sealed.is_users else _COMPILE_SECONDS)
        try:
            self._worker.call(prepare, run, logs)
            self._worker.call(warm_up, run, logs, timeout=warm_up_limit)
            record = self._worker.call(measure, run, logs, timeout=limit if math.isfinite(limit) else None)
        except TimedOut:
            record = {"status": "time_limit"}
        except Exception as error:
            record = {"status": "failed", "message": f"{type(error).__name__}: {error}"}
        if record["status"] == "time_limit":
            record["message"] = record.pop("cut_short", run.time_out_message)
        inputs: Inputs = {}
        for sealed in filter(None, [run.instance.generator, run.sealed]):
            inputs |= sealed.inputs_seen(logs, run.folder, started)
        return record | {"processor": processor(), "threads": run.threads, "inputs": inputs | run.inputs}

    def close(self) -> None:
        self._worker.retire()
        self._logs.cleanup()


def _time_stamp(folder: Path) -> int:
    """Return the present by the clock that dates files, which lags behind the system's."""
    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as file:
        return os.fstat(file.fileno()).st_mtime_ns
    return time.time_ns()


@contextmanager
def _method_of(run: Run, logs: Path) -> Iterator[Spec | None]:
    """Yield the run's method, or None for a probe. The files that the user's code opens are logged."""
    with run.sealed.opened(logs) if run.sealed else nullcontext() as spec:
        yield parse(spec, **run.options) if spec else None


def prepare(run: Run, logs: Path) -> None:
    """Make the instance, and solve it exactly if the run's time limit allows. Only the last one is kept."""
    use_compiled()
    with _method_of(run, logs) as spec:
        if spec:
            spec.load(timed=False)
    if run.instance not in _last:
        _last.clear()
        logging.disable()  # the parent has already said which columns of a file are used
        problem = run.instance.build(logs)
        _last[run.instance] = (
            problem,
            solve(problem, time_limit=max(run.time_limit, _LEAST_REFERENCE_SECONDS)),
        )


def warm_up(run: Run, logs: Path) -> None:
    """Run the method once in this process, untimed, on a small instance of the same kind."""
    problem, exact = _last[run.instance]
    dim = min(run.dim, 4)  # two and three dimensions have their own kernels
    warmed = (run.sealed, run.method, problem.kind, dim)
    if warmed not in _warm:
        _warm.add(warmed)
        # A kind need not have a stand-in, nor a user's function take it; the real run will tell.
        with suppress(Exception), _method_of(run, logs) as spec:
            _apply(run._replace(max_iter=20), spec, small_example(problem.kind, dim, size=50), exact)


def measure(run: Run, logs: Path) -> Record:
    """Make the run itself, and return its figures."""
    exact = _last[run.instance][1]
    if run.measure_memory:
        _last.clear()
    with PeakMemory() if run.measure_memory else nullcontext() as peak:
        # The data count towards the memory, as they do in the papers.
        problem = run.instance.build(logs) if peak else _last[run.instance][0]
        with _method_of(run, logs) as spec:
            record = _apply(run, spec, problem, exact)
    _last[run.instance] = problem, exact
    return record | ({"memory_mb": peak.bytes / 2**20} if peak else {})


def _apply(run: Run, spec: Spec | None, problem: Problem, exact: Result) -> Record:
    if spec is None:
        probe = methods.probe(run.method)
        assert probe
        return _probe(*probe, problem)
    time_limit = run.time_limit if _stops_by_itself(spec) else math.inf
    allowed = _CHECKING_FACTOR * run.time_limit + _CHECKING_SECONDS
    with (
        chdir(run.folder) if is_command(spec.label) and run.folder.is_dir() else nullcontext(),
        own_time_only(allowed, extend_timeout) as is_used_up,
    ):
        result = solve(problem, spec, run.eps, run.max_iter, time_limit, run.history)
        is_cut_short = result.status == "time_limit" and is_used_up()
    why = f"stopped after {result.seconds:.2g} s of its own work: checking its steps took over {allowed:g} s"
    numbers = {
        name if is_own_measure(name) else f"{name}_reported": value
        for name, value in result.info.get("numbers", {}).items()
    }
    return {
        **({"numbers": list(numbers), **numbers} if numbers else {}),
        **({"cut_short": why} if is_cut_short else {}),
        **({"lost_weights": result.info["lost_weights"]} if "lost_weights" in result.info else {}),
        # The passes of `info` are those over a file.
        **{
            name: float(value) for name, value in result.info.items() if name in MEASURES and name != "passes"
        },
        **{
            name: value
            for name, value in row_of(result, exact).items()
            if value is not None and name != "method"
        },
        "eps": result.eps,
        **_optimum(exact),
        **(_curve(result, exact) if run.history else {}),
    }


def _stops_by_itself(spec: Spec) -> bool:
    """Return whether the method yields iterates, so that the driver can stop it with a certificate."""
    function = spec.method.load()
    return not spec.model and (not isinstance(function, Plugin) or is_generator(function.function))


def _optimum(exact: Result) -> Record:
    """Return the exact method's radius and objective, or its gap if it fell short."""
    if exact.status != "optimal":
        return {"reference_gap": exact.gap}
    differs = exact.objective != exact.radius
    return {"exact_radius": exact.radius, **({"exact_objective": exact.objective} if differs else {})}


def _curve(result: Result, exact: Result) -> Record:
    """Iteration, seconds, the least error so far and passes, at rows evenly spread on a logarithmic axis."""
    assert result.history is not None
    history = last_run(result.history)
    iterations, seconds, radii = history[["iteration", "seconds", "radius"]].to_numpy(float).T
    rows = np.unique(np.geomspace(1, len(radii), _CURVE_POINTS).round().astype(int)) - 1
    errors = [
        max(relative_gap(radius, exact.lower_bound), 0) for radius in np.minimum.accumulate(radii)[rows]
    ]
    return {
        "curve": np.column_stack([iterations[rows], seconds[rows], errors]).tolist(),
        "curve_passes": history["passes"].to_numpy(float)[rows].tolist(),
    }


def _probe(name: str, options: dict[str, Any], problem: Problem) -> Record:
    if name == "sieve-limit":
        removed = removed_in_ball if options.get("shape") == "ball" else removed_in_cube
        if removed is removed_in_cube and problem.dim > 17:
            return {"status": "done", "message": "there is no closed form beyond 17 dimensions"}
        return {"status": "done", "kept_percent": 100 * (1 - removed(problem.dim))}
    started = clock()
    kept = len(sieve(problem, **options))
    return {
        "status": "done",
        "kept": kept,
        "kept_percent": 100 * kept / problem.size,
        "seconds": clock() - started,
    }
