"""How much memory this process really holds, as the operating system counts it."""

import ctypes
import gc
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil


def peak_resident_bytes() -> int:
    """The most that this process has held."""
    # On Linux, getrusage would report the parent's peak as well.
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class PeakMemory:
    """`bytes` is the most that a `with` block added to the resident memory.

    Linux can reset a process's peak. Elsewhere a thread samples it every two milliseconds.
    """

    bytes = 0

    def __enter__(self) -> "PeakMemory":
        gc.collect()
        if sys.platform == "linux":
            with suppress(OSError, AttributeError):  # or the block would reuse freed pages unseen
                ctypes.CDLL(None).malloc_trim(0)
        self._before = self._sampled = psutil.Process().memory_info().rss
        self._done, self._sampler = threading.Event(), None
        if not _reset_peak():
            self._sampler = threading.Thread(target=self._sample, daemon=True)
            self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._sampler:
            self._sampler.join()
        peak = (
            max(self._sampled, psutil.Process().memory_info().rss) if self._sampler else peak_resident_bytes()
        )
        self.bytes = max(peak - self._before, 0)

    def _sample(self) -> None:
        process = psutil.Process()
        while not self._done.wait(0.002):
            self._sampled = max(self._sampled, process.memory_info().rss)


def _reset_peak() -> bool:
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return False
    return True
