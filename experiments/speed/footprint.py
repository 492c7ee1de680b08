"""Memory, the first call, reading, and data larger than memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mebmodels as meb
from experiments.speed import out_of_core
from experiments.speed.exact import optimal, points
from experiments.speed.reading import csv_reading
from experiments.speed.timing import Figure, best_seconds, seconds
from mebmodels.plumbing.memory import PeakMemory


def memory(counts: list[int]) -> Iterator[Figure]:
    """The rise of the peak resident memory during a warm solve."""
    data = points("gaussian", 10**6, 50)
    for dtype in (np.float64, np.float32):
        for layout, arrange in ("row-major", np.ascontiguousarray), ("column-major", np.asfortranarray):
            X = arrange(data, dtype)
            optimal(X)
            with meb.threads(counts[-1]), PeakMemory() as peak:
                optimal(X)
            yield Figure(
                f"added memory, 1,000,000 × 50, {X.dtype}, {layout}",
                "the data",
                counts[-1],
                peak.bytes / 1e6,
                X.nbytes / 1e6,
                0.25,
                "MB",
            )


def startup(counts: list[int]) -> Iterator[Figure]:
    """A whole new process, first with an empty cache of compiled code."""
    command = [sys.executable, "-m", "mebmodels", "solve", "--generate", "gaussian"]
    with tempfile.TemporaryDirectory() as cache:
        for work, at_most in ("the very first solve", 1), ("a later process's first solve", None):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            cost = seconds(partial(subprocess.run, command, env=environment, check=True, capture_output=True))
            yield Figure(work, "15 s", counts[-1], cost, 15, at_most)


def reading(counts: list[int]) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = csv_reading(Path(folder))
        yield Figure(
            "reading a CSV, 1,000,000 × 10",
            "pandas.read_csv",
            counts[-1],
            best_seconds(ours),
            best_seconds(theirs),
            1.5,
        )


def large(counts: list[int]) -> Iterator[Figure]:
    """Needs 8 GB in the temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        found = out_of_core.measure(Path(folder))
    work = "100,000,000 × 10 from a .npy of 8 GB"
    yield Figure(f"peak memory, {work}", "1 GB", counts[-1], found["peak_resident_mb"], 1000, 1, "MB")
    yield Figure(f"passes, {work}", "4 passes", counts[-1], found["passes"], 4, 1, "passes")
