"""Ctrl-C, SIGTERM and SIGHUP end every command in the same way: soon, and leaving nothing behind."""

import atexit
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_UNWIND_SECONDS = 1.5


@contextmanager
def stopping_when_told() -> Iterator[None]:
    """Each signal is a `KeyboardInterrupt` in the block, and then the exit status 128 + its number."""
    heard: list[int] = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        if len(heard) == 1:  # a second one would cut the cleaning up short
            raise KeyboardInterrupt

    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in _SIGNALS:
                    if signal.getsignal(number) not in (signal.SIG_IGN, None):
                        stack.callback(signal.signal, number, signal.signal(number, interrupt))
                stack.enter_context(_watchdog())
            yield
    except KeyboardInterrupt:
        heard.append(signal.SIGINT)
    finally:
        if heard:  # whatever a library has turned the interrupt into
            sys.exit(128 + heard[0])


@contextmanager
def _watchdog() -> Iterator[None]:
    """Python hears no signal inside a long call of compiled code. Another thread does."""
    ear, mouth = socket.socketpair()
    mouth.setblocking(False)
    finished = threading.Event()

    def watch() -> None:
        with ear:
            while received := ear.recv(1):
                if received[0] in _SIGNALS and not finished.wait(_UNWIND_SECONDS):
                    _end_now(128 + received[0])

    with mouth:
        before = signal.set_wakeup_fd(mouth.fileno(), warn_on_full_buffer=False)
        try:
            threading.Thread(target=watch, daemon=True).start()
            yield
        finally:
            finished.set()
            signal.set_wakeup_fd(before)


def _end_now(status: int) -> None:
    """Workers, temporary folders and partial files all have their removal registered with `atexit`."""
    with suppress(Exception):
        atexit._run_exitfuncs()
    os._exit(status)
