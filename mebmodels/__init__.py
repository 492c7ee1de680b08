"""The minimum enclosing ball: CVXPY models, first-order solvers, and a certificate for every answer.

Names load on first use, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

_HOMES = {
    "Balls": "problems.balls",
    "Certificate": "certificate",
    "Confined": "problems.confined",
    "EllipsoidIntersections": "problems.shapes.ellipsoids",
    "Ellipsoids": "problems.shapes.ellipsoids",
    "EnclosingEllipsoid": "problems.enclosing_ellipsoid",
    "EnclosingPolytope": "problems.polytope",
    "Formulation": "models.formulation",
    "GeoPoints": "problems.geo",
    "HalfEllipsoids": "problems.shapes.ellipsoids",
    "InputError": "errors",
    "KernelPoints": "problems.kernel_points",
    "MebError": "errors",
    "Points": "problems.points",
    "Problem": "problems.base",
    "Result": "result",
    "SoftBall": "problems.soft_ball",
    "SolverError": "errors",
    "Union": "problems.shapes.union",
    "WeightedPoints": "problems.weighted",
    "benchmark": "benchmarking",
    "certify": "solving.certify",
    "check": "validation.feedback",
    "compare": "solving.compare",
    "explain": "explanation",
    "formulation": "models.formulation",
    "hull_distance": "separation",
    "max_margin": "separation",
    "methods": "registry",
    "model": "solving.editable_model",
    "read": "readers",
    "register": "solving.user",
    "sieve": "solvers.sieve",
    "solve": "solving.driver",
    "solve_groups": "groups",
    "threads": "kernels.threads",
    "validate": "validation",
    "worst_case": "validation.search",
}
_PACKAGES = ["datasets", "plots", "runner", "validation"]
__all__ = [*_HOMES, *_PACKAGES]

if TYPE_CHECKING:
    from mebmodels import datasets as datasets
    from mebmodels import plots as plots
    from mebmodels import runner as runner
    from mebmodels import validation as validation
    from mebmodels.benchmarking import benchmark as benchmark
    from mebmodels.certificate import Certificate as Certificate
    from mebmodels.errors import InputError as InputError
    from mebmodels.errors import MebError as MebError
    from mebmodels.errors import SolverError as SolverError
    from mebmodels.explanation import explain as explain
    from mebmodels.groups import solve_groups as solve_groups
    from mebmodels.kernels.threads import threads as threads
    from mebmodels.models.formulation import Formulation as Formulation
    from mebmodels.models.formulation import formulation as formulation
    from mebmodels.problems.balls import Balls as Balls
    from mebmodels.problems.base import Problem as Problem
    from mebmodels.problems.confined import Confined as Confined
    from mebmodels.problems.enclosing_ellipsoid import EnclosingEllipsoid as EnclosingEllipsoid
    from mebmodels.problems.geo import GeoPoints as GeoPoints
    from mebmodels.problems.kernel_points import KernelPoints as KernelPoints
    from mebmodels.problems.points import Points as Points
    from mebmodels.problems.polytope import EnclosingPolytope as EnclosingPolytope
    from mebmodels.problems.shapes.ellipsoids import (
        EllipsoidIntersections as EllipsoidIntersections,
    )
    from mebmodels.problems.shapes.ellipsoids import Ellipsoids as Ellipsoids
    from mebmodels.problems.shapes.ellipsoids import HalfEllipsoids as HalfEllipsoids
    from mebmodels.problems.shapes.union import Union as Union
    from mebmodels.problems.soft_ball import SoftBall as SoftBall
    from mebmodels.problems.weighted import WeightedPoints as WeightedPoints
    from mebmodels.readers import read as read
    from mebmodels.registry import methods as methods
    from mebmodels.result import Result as Result
    from mebmodels.separation import hull_distance as hull_distance
    from mebmodels.separation import max_margin as max_margin
    from mebmodels.solvers.sieve import sieve as sieve
    from mebmodels.solving.certify import certify as certify
    from mebmodels.solving.compare import compare as compare
    from mebmodels.solving.driver import solve as solve
    from mebmodels.solving.editable_model import model as model
    from mebmodels.solving.user import register as register
    from mebmodels.validation import validate as validate
    from mebmodels.validation.feedback import check as check
    from mebmodels.validation.search import worst_case as worst_case


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"mebmodels.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'mebmodels' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"mebmodels.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
