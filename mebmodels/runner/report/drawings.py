"""The papers' figures that come from formulas. Each draws itself and returns its data."""

import math
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mebmodels.plots.style import BLUE, GREEN, VERMILION
from mebmodels.problems.points import Points
from mebmodels.problems.saddle import BallSaddle
from mebmodels.solvers.excessive_gap import scheme
from mebmodels.solvers.parts.prox import Euclidean
from mebmodels.solvers.sieve import ahipasaoglu_yildirim_bound, pronzato_bound
from mebmodels.solvers.sieve_theory import removed_in_ball


def sieve_region(figure: Any) -> pd.DataFrame:
    """Where the optimal radius u and the distance v between the two centres can be, for φ = γ = 1."""
    figure.set_size_inches(6, 4.2)
    ax, v = figure.subplots(), np.linspace(0, math.sqrt(0.5), 101)
    data = pd.DataFrame({"v": v, "least_u": np.sqrt(1 + v**2), "greatest_u": np.sqrt(2 - v**2)})
    ax.fill_betweenx(v, data.least_u, data.greatest_u, color=BLUE, alpha=0.25, label="admissible (u, v)")
    wide = np.linspace(0, 0.95, 100)
    ax.plot(np.sqrt(1 + wide**2), wide, color=BLUE, label="u² − v² = φ")
    ax.plot(np.sqrt(2 - wide**2), wide, color=GREEN, label="u² + v² = φ + γ")
    ax.plot(math.sqrt(pronzato_bound(1, 1)) + wide, wide, "--", color=VERMILION, label="u − v = √b")
    ax.plot(math.sqrt(1.5), math.sqrt(0.5), "ko", label="the least u − v")
    ax.set(xlabel="u, the optimal radius", ylabel="v, the distance between the centres", xlim=(0.5, 1.5))
    ax.legend(loc="upper left")
    return data


def sieve_bounds(figure: Any) -> pd.DataFrame:
    figure.set_size_inches(9, 3.6)
    (left, right), eps = figure.subplots(1, 2), np.linspace(0, 1, 201)
    data = pd.DataFrame({"eps": eps})
    data["pronzato"] = [pronzato_bound(1, (1 + e) ** 2 - 1) for e in eps]
    data["ahipasaoglu_yildirim"] = [ahipasaoglu_yildirim_bound(1, (1 + e) ** 2 - 1) for e in eps]
    _both_bounds(left, eps, data.pronzato, data.ahipasaoglu_yildirim, ("-", "--"))
    left.set(xlabel="ε", ylabel="bound / φ")
    right.plot(eps, data.pronzato - data.ahipasaoglu_yildirim, color=GREEN)
    right.set(xlabel="ε", ylabel="difference of the bounds / φ")
    return data


def sieve_in_ball(figure: Any) -> pd.DataFrame:
    figure.set_size_inches(9, 3.6)
    (left, right), dims = figure.subplots(1, 2), list(range(2, 21))
    data = pd.DataFrame({"dim": dims})
    data["pronzato"] = [pronzato_bound(d / (d + 2), 2 / (d + 2)) for d in dims]
    data["ahipasaoglu_yildirim"] = [ahipasaoglu_yildirim_bound(d / (d + 2), 2 / (d + 2)) for d in dims]
    data["removed_pronzato"] = [removed_in_ball(d) for d in dims]
    data["removed_ahipasaoglu_yildirim"] = [removed_in_ball(d, bound="ahipasaoglu-yildirim") for d in dims]
    _both_bounds(left, dims, data.pronzato, data.ahipasaoglu_yildirim, ("*", "^"))
    _both_bounds(
        right, dims, data.removed_pronzato, data.removed_ahipasaoglu_yildirim.replace(0, np.nan), ("*", "^")
    )
    left.set(xlabel="dim", ylabel="bound", xticks=dims[::2])
    right.set(xlabel="dim", ylabel="share of the ball removed", yscale="log", xticks=dims[::2])
    return data


def _both_bounds(ax: Any, x: Any, new: Any, old: Any, styles: tuple[str, str]) -> None:
    ax.plot(x, new, styles[0], color=BLUE, label="Pronzato")
    ax.plot(x, old, styles[1], color=VERMILION, label="Ahipaşaoğlu–Yıldırım")
    ax.legend()


def excessive_gap(figure: Any) -> pd.DataFrame:
    """Three real iterates on four points of a line: the dual value is caught between J_μ and J."""
    figure.set_size_inches(10, 3.6)
    shape = Points([[-1.0], [-0.8], [-0.5], [1.0]]).scaled()
    saddle, parts = BallSaddle(shape.rows), []
    pairs = list(islice(scheme(saddle, "l2"), 20))
    offset, unit = float(shape.frame.to_user(saddle.origin)[0]), shape.unit
    for ax, k in zip(figure.subplots(1, 3, sharey=True), (1, 5, 20), strict=True):
        pair, centers = pairs[k - 1], np.linspace(-0.6, 0.6, 121)
        primal, smoothed = [], []
        for c in (centers - offset) / unit:
            scores = saddle.scores(np.array([c]))
            u, _ = Euclidean.step(0.0, scores / pair.mu)
            primal.append((c * c + scores.max()) * unit**2)
            smoothed.append((c * c + scores @ u - pair.mu * Euclidean.value(u)) * unit**2)
        here = offset + pair.center[0] * unit
        ax.plot(centers, primal, color=BLUE, label="J(c)")
        ax.plot(centers, smoothed, "--", color=GREEN, label="smoothed $J_μ$(c)")
        ax.axhline(pair.dual * unit**2, color=VERMILION, label="$D(u_k)$")
        ax.plot(here, np.interp(here, centers, smoothed), "ko", label="$J_μ(c_k)$")
        ax.set(xlabel="c", title=f"k = {k}, μ = {pair.mu * unit**2:.2g}")
        parts.append(
            pd.DataFrame({"k": k, "c": centers, "J": primal, "J_mu": smoothed, "D": pair.dual * unit**2})
        )
    figure.axes[0].set_ylabel("squared radius")
    figure.axes[-1].legend(loc="upper center")
    return pd.concat(parts, ignore_index=True)


DRAWINGS: dict[str, Callable[[Any], pd.DataFrame]] = {
    "sieve-region": sieve_region,
    "sieve-bounds": sieve_bounds,
    "sieve-in-ball": sieve_in_ball,
    "excessive-gap": excessive_gap,
}
