"""Run a kernel on several threads.

Kernels release the GIL and run on plain Python threads. Numba's own thread pools are either unsafe
under concurrent callers (workqueue) or after a fork (OpenMP); this one is safe under both.
"""

import functools
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from mebmodels.errors import InputError
from mebmodels.kernels.jit import use_compiled

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

# Below this many elements for each thread, waking a thread costs more than it saves.
_WORTH_A_THREAD = 400_000


def _default_count() -> int:
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(max_workers=256, thread_name_prefix="mebmodels")  # threads start on demand


_count = _default_count()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def thread_count() -> int:
    """How many threads a pass may use: NUMBA_NUM_THREADS, by default every core."""
    return _count


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Limit the kernels and BLAS to `count` threads, in the whole process, inside a `with` block.

    Parameters
    ----------
    count : int

    Examples
    --------
    >>> with meb.threads(1):
    ...     round(meb.solve([[0, 0], [6, 0], [0, 8]]).radius, 9)
    5.0
    """
    from threadpoolctl import threadpool_limits

    global _count
    if not isinstance(count, int) or count < 1:
        raise InputError(f"the number of threads must be a whole number of at least 1, not {count!r}")
    before, _count = _count, count
    try:
        with threadpool_limits(count):
            yield
    finally:
        _count = before


def spread(run: Callable[..., None], items: int, elements: int, *arguments: Any) -> None:
    """Call run(*arguments, start, stop) on stretches that cover range(items).

    Each item's result must not depend on its stretch; then it cannot depend on the number of threads.
    """
    helpers = min(_count, items, elements // _WORTH_A_THREAD) - 1
    if helpers < 1:
        run(*arguments, 0, items)
        return
    # A sleeping thread can take a millisecond to wake, so stretches go to whoever is free, the longest first.
    cuts, shortest = [0], max(1, items * _WORTH_A_THREAD // (4 * elements))
    while cuts[-1] < items:
        cuts.append(min(items, cuts[-1] + max(shortest, (items - cuts[-1]) // (2 * helpers + 2))))
    stretches = deque(pairwise(cuts))

    def work() -> None:
        with suppress(IndexError):
            while True:
                run(*arguments, *stretches.popleft())

    use_compiled()
    others = [_pool().submit(work) for _ in range(helpers)]
    work()
    for other in others:
        if not other.cancel():
            patience = time.perf_counter() + 2e-4
            while not other.done() and time.perf_counter() < patience:
                time.sleep(0)  # its last stretch is short, and waking from a real sleep is not
            other.result()
