"""Reading a clean CSV file, against pandas."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mebmodels as meb
from mebmodels.plumbing.files import replacing


def csv_reading(
    folder: Path, points: int = 1_000_000, dim: int = 10
) -> tuple[Callable[[], Any], Callable[[], Any]]:
    """Ours and `pandas.read_csv`, ready to time, on Gaussian points written to `folder` in full."""
    path = Path(folder) / f"gaussian-{points}x{dim}.csv"
    if not path.exists():
        values = np.random.default_rng(0).standard_normal((points, dim))
        with replacing(path) as temporary:
            np.savetxt(
                temporary, values, "%.17g", ",", header=",".join(f"c{i}" for i in range(dim)), comments=""
            )
    return partial(meb.read, path), partial(pd.read_csv, path)
