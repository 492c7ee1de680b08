"""How kernels are compiled, out of every timing."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from mebmodels.plumbing.clock import discount_compilation

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime (NRT), kernels cannot allocate, and in return count no references: those atomic
# counts would cost more than a short row's arithmetic, and double the time to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_MODULES: set[str] = set()


def kernel(function: Function) -> Function:
    """Compile on first use, without fast-math and without the GIL, and cache the machine code.

    Numba keeps the cache beside the source or, where that is read-only, in the user's cache folder.
    """
    _MODULES.add(function.__module__)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither place is writable
        return numba.njit(**_OPTIONS)(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A helper for an inner loop."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


class _CompilerClock(event.Listener):
    """Adds up the time during which Numba compiles or loads cached code, in any thread."""

    def __init__(self) -> None:
        self._entered: list[float] = []

    def on_start(self, _: Any) -> None:
        self._entered.append(time.perf_counter())

    def on_end(self, _: Any) -> None:
        if self._entered:
            entered = self._entered.pop()
            if not self._entered:
                discount_compilation(time.perf_counter() - entered)


class _Notice(event.Listener):
    """Says why the first call waits."""

    given = False

    def on_start(self, compiling: Any) -> None:
        if not self.given and compiling.data["dispatcher"].py_func.__module__ in _MODULES:
            self.given = True
            print("mebmodels: compiling kernels for this machine; later runs reuse them.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _CompilerClock())
event.register("numba:compile", _Notice())
