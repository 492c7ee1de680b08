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
from experiments.speed.timing import Figure, best, best_seconds, seconds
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
    """Whole new processes, each with an empty cache of compiled code."""

    def process(*words: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            environment, command = os.environ | {"NUMBA_CACHE_DIR": cache}, [sys.executable, *words]
            return seconds(partial(subprocess.run, command, env=environment, check=True, capture_output=True))

    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder) / "points.csv", points("gaussian", 200, 3), delimiter=",")
        script = "import mebmodels as meb; meb.solve([[0, 0], [6, 0], [0, 8], [1, 1]])"
        for work, words, at_most in [
            ("the first solve of a CSV, 200 × 3", ["-m", "mebmodels", "solve", str(path)], 4),
            ("a new process that solves four points", ["-c", script], 2),
        ]:
            cost, theirs = (best(partial(process, *each), 2) for each in (words, ["-c", "import numpy"]))
            yield Figure(work, "import numpy", counts[-1], cost, theirs, at_most)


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
