"""What `solve` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from mebmodels.certificate import Certificate

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "iteration_limit", "time_limit", "inaccurate"]
RUN_COUNTS = ("last_run_iterations", "solver_runs")  # in the `info` of a model's result


@dataclass(frozen=True, eq=False, repr=False)
class Result(Certificate):
    """A `Certificate`, and how a method came to it.

    For a ball, `contains(X)` says which rows of X lie in it.

    Attributes
    ----------
    center : ndarray
        In the data's own coordinates.
    radius : float
        The radius that `center` needs, rounded up: the ball encloses all the data.
    lower_bound : float
        No enclosing ball is smaller. It is what the weights `dual` prove, rounded down.
    gap : float
        radius / lower_bound − 1: the most by which the radius can exceed the least one, relatively.
        A problem that minimises something else has `objective` in place of the radius.
    support : ndarray of int
        The rows that bear weight, from 0.
    dual : ndarray
        Their weights, which sum to 1.
    status : {"optimal", "iteration_limit", "time_limit", "inaccurate"}
        It is "optimal" only if the certified gap is within `eps`. The bounds hold whatever it is.
    method : str
        With its options, as `solve` would take it.
    eps : float
    iterations : int
        For a model, the sum over its solver's runs. `info` has `last_run_iterations` and `solver_runs`.
    seconds : float
        Without just-in-time compilation and callbacks.
    info : dict
        What the method adds, such as `compile_seconds`, or a `message` that says why it fell short.
    history : DataFrame or None
        A row for each iteration, if it was asked for. A model's also has `run` and `run_iteration`.
    labels : tuple of str or None
        The names of the support, if the problem has labels.
    passes : float or None
        The method's work, in products of the data with a vector. None where that is not known.

    Examples
    --------
    >>> result = meb.solve([[0, 0], [6, 0], [0, 8], [1, 1]])
    >>> result.status, round(result.radius, 9)
    ('optimal', 5.0)
    >>> result.contains([[3, 4], [9, 9]]).tolist()
    [True, False]
    """

    status: Status
    method: str
    eps: float
    iterations: int
    seconds: float
    info: Mapping[str, Any]
    history: "pd.DataFrame | None" = None
    labels: tuple[str, ...] | None = None
    passes: float | None = field(default=None, kw_only=True)

    @property
    def reported_iterations(self) -> int | None:
        """`iterations`, or None if the solver reports none. Tables show them as missing."""
        return self.iterations if self.info.get("iterations_reported", True) else None

    def summary(self, show: "Show") -> dict[str, str]:
        """What to tell a person, line by line. `show` writes a number or a list."""
        return {
            "radius": show(self.radius),
            "lower bound": show(self.lower_bound),
            "gap": f"{self.gap:.2g}",
            "center": show(self.center),
            "support": f"{show(self.support)} (rows, from 0)",
            **({"labels": show(self.labels)} if self.labels else {}),
            "iterations": self._iterations_in_words(),
            "seconds": f"{self.seconds:.3g}",
        }

    def _iterations_in_words(self) -> str:
        if self.reported_iterations is None:
            return "not reported"
        runs, last = self.info.get("solver_runs", 1), self.info.get("last_run_iterations")
        return f"{self.iterations}" + (
            f" ({last} in the last of the solver's {runs} runs)" if runs > 1 and last else ""
        )

    def _lines(self) -> dict[str, str]:
        message = {"message": str(self.info["message"])} if "message" in self.info else {}
        return {**self.summary(Show(digits=12, most=6)), **message}

    def __repr__(self) -> str:
        lines = (f"\n  {name:<12} {value}" for name, value in self._lines().items())
        return f"{type(self).__name__}({self.method}: {self.status}){''.join(lines)}"

    def _repr_html_(self) -> str:
        rows = {"method": self.method, "status": self.status, **self._lines()}
        cells = (
            f'<tr><th>{name}</th><td style="text-align:left">{escape(value)}</td></tr>'
            for name, value in rows.items()
        )
        return f"<table>{''.join(cells)}</table>"

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON. An infinite gap becomes None."""
        history = None if self.history is None else self.history.to_dict("list")
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return plain({**public, "objective": self.objective, "gap": self.gap, "history": history})


class Show(NamedTuple):
    """Writes a number, or the first few of a list."""

    digits: int | None = None  # None: all
    most: int = 16
    rest: str = ""  # where to find the others

    def __call__(self, value: Any) -> str:
        if np.ndim(value):
            words = ", ".join(self(item) for item in value[: self.most])
            return words if len(value) <= self.most else f"{words}, … ({len(value)} in all{self.rest})"
        value = value.item() if isinstance(value, np.generic) else value
        return f"{value:.{self.digits}g}" if self.digits and isinstance(value, float) else repr(value)


def last_run(history: "pd.DataFrame") -> "pd.DataFrame":
    """The rows of a general solver's last run, with that run's own iterations. Any other history whole."""
    if "run_iteration" not in history or "run" not in history:
        return history
    rows = history[history["run"] == history["run"].iloc[-1]]
    return rows.assign(iteration=rows["run_iteration"])


def plain(value: Any) -> Any:
    """Arrays as lists, NumPy's scalars as Python's, and None for the numbers that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
