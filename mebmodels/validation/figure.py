"""Error against iterations and against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mebmodels.plots.style import color_of

# The most iterations that Yıldırım (2008) proves necessary for the error ε, on points and balls.
_BOUNDS = {
    "frank-wolfe": ("9 + 25/ε", lambda eps: 9 + 25 / eps),
    "away-step": ("18 + 50/ε", lambda eps: 18 + 50 / eps),
    "badoiu-clarkson": ("1/ε²", lambda eps: eps**-2.0),
}
_FLOOR = 1e-16  # where an error of 0 is drawn


def draw(table: pd.DataFrame, orders: pd.DataFrame, problem: str) -> Figure:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    by_iterations, by_time = figure.subplots(1, 2, sharey=True)
    errors = np.geomspace(table["eps"].min(), table["eps"].max(), 50)
    legend: dict[str, Any] = {}
    for position, (method, order) in enumerate(zip(orders["method"], orders["order"], strict=True)):
        runs = table[table["method"] == method]
        look = {"color": color_of(method) if position else "black", "marker": "o", "markersize": 4}
        for axes, cost in [(by_iterations, "iterations"), (by_time, "seconds")]:
            shown = runs[runs[cost] > 0]
            (legend[f"{method} ({order})"],) = axes.plot(shown[cost], shown["error"].clip(_FLOOR), **look)
        if method in _BOUNDS and problem != "weighted":
            formula, bound = _BOUNDS[method]
            (line,) = by_iterations.plot(bound(errors), errors, color=look["color"], linestyle=":")
            legend[f"bound of {method}: {formula}"] = line
    for axes, cost in [(by_iterations, "iterations"), (by_time, "seconds")]:
        axes.set_xlabel(cost)
        axes.grid(alpha=0.3)
        if ((table[cost] > 0) & table["error"].notna()).any():
            axes.set(xscale="log", yscale="log")
    by_iterations.set_ylabel("relative error of the radius")
    box = figure.legend(list(legend.values()), [""] * len(legend), loc="outside lower center", ncols=3)
    for text, label in zip(box.get_texts(), legend, strict=True):
        text.set(text=label, parse_math=False)  # a solver's name may hold $ or start with _
    return figure
