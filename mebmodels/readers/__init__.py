"""Users' files → problems."""

from typing import Any

import numpy as np

from mebmodels.problems.balls import Balls
from mebmodels.problems.base import Problem
from mebmodels.problems.points import Points
from mebmodels.problems.weighted import WeightedPoints


def read(
    path: Any,
    columns: Any = None,
    weights: Any = None,
    radii: Any = None,
    geo: bool = False,
    labels: Any = None,
) -> Problem:
    """The problem in a CSV or .npy file."""
    import pandas as pd

    if str(path).endswith(".npy"):
        return Points(np.load(path, mmap_mode="r"))
    table = pd.read_csv(path, float_precision="round_trip")
    rest = [name for name in table.select_dtypes("number") if name not in (weights, radii, labels)]
    points = table[columns.split(",") if isinstance(columns, str) else columns or rest]
    problem: Problem = Points(points)
    if weights or radii:
        problem = WeightedPoints(points, table[weights]) if weights else Balls(points, table[radii])
    if labels:
        problem.labels = list(map(str, table[labels]))
    return problem
