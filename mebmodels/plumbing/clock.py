"""The clock that methods are timed by. It stands still while work goes on that is no part of them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class _Thread(threading.local):
    paused = 0.0


_thread = _Thread()
_compiling = 0.0  # seconds, in any thread: the others wait for it too


def clock() -> float:
    """Wall time in seconds, less just-in-time compilation and `untimed` blocks."""
    return perf_counter() - _compiling - _thread.paused


def discount_compilation(seconds: float) -> None:
    global _compiling
    _compiling += seconds


@contextmanager
def untimed() -> Iterator[None]:
    """Stop this thread's clock for work that is no part of a method."""
    started = clock()
    try:
        yield
    finally:
        _thread.paused += clock() - started
