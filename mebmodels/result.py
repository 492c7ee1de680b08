"""What `solve` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mebmodels.certificate import Certificate

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "iteration_limit", "time_limit", "inaccurate"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Certificate):
    """A certificate, and how a method came to it."""

    status: Status
    method: str
    eps: float
    iterations: int
    seconds: float
    info: Mapping[str, Any]
    history: "pd.DataFrame | None" = None
    labels: tuple[str, ...] | None = None  # of the support, if the problem has labels

    @property
    def reported_iterations(self) -> int | None:
        """`iterations`, or None if the solver reports none. Tables show them as missing."""
        return self.iterations if self.info.get("iterations_reported", True) else None

    def __repr__(self) -> str:
        return (
            f"Result({self.method}: {self.status}, radius={self.radius:.12g}, gap={self.gap:.2g}, "
            f"iterations={self.iterations}, core_size={len(self.support)}, seconds={self.seconds:.2g})"
        )

    def _repr_html_(self) -> str:
        rows = {
            "method": self.method,
            "status": self.status,
            "radius": repr(self.radius),
            "lower bound": repr(self.lower_bound),
            "gap": f"{self.gap:.2g}",
            "center": np.array2string(self.center, precision=6, threshold=12, separator=", "),
            "support": np.array2string(self.support, threshold=12, separator=", "),
            "iterations": str(self.iterations),
            "seconds": f"{self.seconds:.3g}",
        }
        cells = (
            f'<tr><th>{name}</th><td style="text-align:left">{escape(value)}</td></tr>'
            for name, value in rows.items()
        )
        return f"<table>{''.join(cells)}</table>"

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON. An infinite gap becomes None."""
        history = None if self.history is None else self.history.to_dict("list")
        return plain({**vars(self), "gap": self.gap, "history": history})


def plain(value: Any) -> Any:
    """Arrays as lists, NumPy's scalars as Python's, and None for the numbers that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
