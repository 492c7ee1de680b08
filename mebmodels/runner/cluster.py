"""Make runs on the workers of a `dask.distributed` scheduler."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mebmodels.errors import InputError, import_extra
from mebmodels.runner.environment import software
from mebmodels.runner.plan import Record, Run
from mebmodels.runner.schedule import Outcomes
from mebmodels.runner.station import Station

_CONNECT_SECONDS = 5

log = logging.getLogger("mebmodels")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client whose present workers run the same code as this process."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TimeoutError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        try:
            theirs = client.run(software)
        except Exception as error:
            raise InputError(
                f"the workers of {address} cannot run mebmodels; install it there ({error})"
            ) from error
        for worker, their_software in theirs.items():
            _require_same(software(), their_software, f"the worker {worker}")
        if not theirs:
            log.warning(f"{address} has no workers yet; waiting for some")
        yield client


def run_on_cluster(runs: list[Run], skip: Callable[[Run], object], client: Any) -> Outcomes:
    """Only a few runs are out at a time. The scheduler gives those of a lost worker to another."""
    import distributed

    waiting, out = runs[::-1], dict[str, Run]()
    finished = distributed.as_completed(loop=client.loop)
    while waiting or out:
        room = 2 * max(1, sum(client.nthreads().values()))
        while waiting and len(out) < room:
            if skip(run := waiting.pop()):
                yield run, None
            else:
                future = client.submit(_perform, run, software(), pure=False)
                out[future.key] = run
                finished.add(future)
        if out:
            future = next(finished)
            yield out.pop(future.key), _record_of(future)


def _record_of(future: Any) -> Record:
    import distributed

    try:
        return future.result()
    except distributed.KilledWorker:
        return {"status": "failed", "message": "every worker that took this run died"}
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"the cluster failed ({error}); the same command resumes from the stored runs"
        ) from error


_stations = threading.local()


def _perform(run: Run, expected: dict[str, str]) -> Record:
    """On a Dask worker, which keeps a station for each of its threads."""
    _require_same(expected, software(), "a worker that joined later")
    stations = vars(_stations)
    if str(run.threads) not in stations:
        stations[str(run.threads)] = Station(run.threads)
    return stations[str(run.threads)].perform(run)


def _require_same(ours: dict[str, str], theirs: dict[str, str], who: str) -> None:
    if differences := [
        f"{name} {theirs.get(name)}, not {value}" for name, value in ours.items() if theirs.get(name) != value
    ]:
        raise InputError(
            f"version mismatch: {who} has {'; '.join(differences)}; install the same versions there"
        )
