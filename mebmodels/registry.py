"""The table of methods. A new method is one file and one entry here."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from mebmodels.errors import unknown

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Method:
    name: str
    kind: Literal["model", "algorithm"]
    problems: tuple[str, ...]  # the `kind` of each problem that it takes
    guarantee: str
    source: str
    eps: float  # the default
    function: Callable[..., Any] | None = None  # None: it is in the file of the method's name
    solvers: tuple[str, ...] = ()  # those that `compare` runs a model under; the first is the default

    def load(self) -> Callable[..., Any]:
        """The model or algorithm. Its keyword-only arguments are its options."""
        if self.function:
            return self.function
        name = self.name.replace("-", "_")
        folder = "models" if self.kind == "model" else "solvers"
        return getattr(importlib.import_module(f"mebmodels.{folder}.{name}"), name)

    def default_eps(self, kind: str) -> float:
        """The exact method has an outer iteration for all but points, which costs it two digits."""
        return self.eps if kind == "points" else max(self.eps, 1e-10)


def _model(name: str, problems: str, guarantee: str, source: str, solvers: str = "ecos scs") -> Method:
    return Method(
        name, "model", tuple(problems.split()), guarantee, source, 1e-6, None, tuple(solvers.split())
    )


def _algorithm(name: str, problems: str, guarantee: str, source: str, eps: float = 1e-3) -> Method:
    return Method(name, "algorithm", tuple(problems.split()), guarantee, source, eps)


YILDIRIM, ZHOU, PRONZATO = "Yıldırım (2008)", "Zhou, Toh and Sun (2003)", "Pronzato (2019)"
KUMAR, SAHA = "Kumar and Yıldırım (2009)", "Saha, Vishwanathan and Zhang"
_ORACLES = "points balls shapes kernel"  # whatever has a furthest-point oracle

_TABLE = [
    _algorithm(
        "active-set", "points balls weighted kernel", "exact, in finitely many steps", "this package", 1e-12
    ),
    _algorithm("exchange", "shapes", "≤ 9 + 25/ε iterations", "this package", 1e-8),
    _algorithm("min-norm-point", "hulls margin", "exact, in finitely many steps", "this package", 1e-8),
    _model("primal-qp", "points", "exact QP", f"{PRONZATO}, (3)–(4)"),
    _model("qcqp", "points", "exact QCQP", f"{YILDIRIM}, (P2)"),
    _model("socp", "points balls", "exact SOCP", f"{ZHOU}, (14)"),
    _model("socp-dual", "points balls", "exact SOCP", f"{ZHOU}, (P)"),
    _model("dual-simplex", "points kernel", "exact QP", f"{YILDIRIM}, (D)"),
    _model("weighted-socp", "weighted points", "exact SOCP", f"{KUMAR}, (P1)"),
    _model("weighted-qcqp", "weighted points", "exact QCQP", f"{KUMAR}, (P2)"),
    _model("weighted-dual", "weighted points", "exact SOCP", f"{KUMAR}, (D)"),
    _model("sdp", "shapes", "exact SDP", f"{YILDIRIM}, §5", "clarabel scs"),
    _model("polytope-lp", "polytope", "exact LP", f"{SAHA}, §4", "scipy ecos scs"),
    _model("hull-qp", "hulls margin", "exact QP", f"{SAHA}, (5.47)", "clarabel scs"),
    _model("margin-qp", "hulls margin", "exact QP", f"{SAHA}, (5.46)", "clarabel ecos scs"),
    _algorithm("frank-wolfe", _ORACLES, "≤ 9 + 25/ε iterations", f"{YILDIRIM}, Algorithm 3.1"),
    _algorithm("away-step", _ORACLES, "≤ 18 + 50/ε iterations", f"{YILDIRIM}, Algorithm 4.1"),
    _algorithm("badoiu-clarkson", _ORACLES, "within ε after 1/ε² iterations", f"{YILDIRIM}, §6"),
    _algorithm("weighted-away-step", "weighted points", "O(1/(μ*ε)) iterations", f"{KUMAR}, Algorithm 5.1"),
    _algorithm("core-set", "points balls weighted", "O(1/(τε)) iterations", f"{KUMAR}, §4"),
    _algorithm("multiplicative", "points", "the lower bound never falls", f"{PRONZATO}, Algorithm 1"),
    _algorithm("vertex-direction", "points", "≤ 18 + 50/ε iterations", f"{PRONZATO}, Algorithm 2"),
    _algorithm(
        "excessive-gap",
        "points kernel polytope hulls margin",
        "O(1/√ε) iterations; polytopes O(1/ε)",
        f"{SAHA}, Algorithm 1",
    ),
    _algorithm("smoothing", "points balls", "error ≤ p(1 + ln points)", f"{ZHOU}, Algorithm 2", 1e-6),
    _algorithm("interior-point", "points balls", "O(√points · ln 1/ε) iterations", f"{ZHOU}, §4", 1e-6),
    _algorithm("spherical-cap", "geo", "exact, in finitely many steps", "this package", 1e-9),
]

METHODS: dict[str, Method] = {method.name: method for method in _TABLE}


def find(name: str) -> Method:
    if name.lower() not in METHODS:
        raise unknown("method", name, METHODS)
    return METHODS[name.lower()]


def taking(kind: str) -> list[Method]:
    """The methods that take this kind of problem. The first is its default."""
    return [method for method in METHODS.values() if kind in method.problems]


def methods() -> "pd.DataFrame":
    """A row for each method: its name, kind, the problems it takes, its guarantee and its source."""
    import pandas as pd

    rows = [(m.name, m.kind, ", ".join(m.problems), m.guarantee, m.source) for m in METHODS.values()]
    return pd.DataFrame(rows, columns=["method", "kind", "problems", "guarantee", "source"])
