"""Solve a Gaussian .npy file in a fresh process, and see how little of it that process ever holds."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import mebmodels as meb
from mebmodels.data.chunks import block_rows
from mebmodels.plumbing.memory import peak_resident_bytes
from mebmodels.plumbing.worker import Worker


def measure(folder: Path, points: int = 10**8, dim: int = 10) -> dict[str, Any]:
    """The file is written under `folder`, and removed again. The system may still have it in its cache."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch, Worker() as worker:
        path = Path(scratch) / "gaussian.npy"
        _write_gaussian(path, points, dim)
        return worker.call(_solve, path)


def _write_gaussian(path: Path, points: int, dim: int) -> None:
    rng, step = np.random.default_rng(0), block_rows(dim)
    header = {"descr": np.dtype(np.float64).str, "fortran_order": False, "shape": (points, dim)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for first in range(0, points, step):
            rng.standard_normal((min(step, points - first), dim)).tofile(file)


def _solve(path: Path) -> dict[str, Any]:
    data = np.load(path, mmap_mode="r")
    result = meb.solve(data)
    return {
        "points": data.shape[0],
        "dim": data.shape[1],
        "status": result.status,
        "gap": result.gap,
        "seconds": result.seconds,
        "passes": result.info["passes"],
        "data_mb": data.nbytes / 1e6,
        "peak_resident_mb": peak_resident_bytes() / 1e6,
    }
