"""Pictures. Each takes an optional Matplotlib `Axes` and returns it; `save` writes one to a file."""

from mebmodels.plots import style
from mebmodels.plots.canvas import axes, check_suffix, save
from mebmodels.plots.enclosure import ball, check_drawable
from mebmodels.plots.grouped import groups
from mebmodels.plots.iterates import animate, path
from mebmodels.plots.profiles import profile
from mebmodels.plots.progress import accuracy_against_time, convergence
from mebmodels.plots.sieving import sieve

__all__ = [
    "accuracy_against_time",
    "animate",
    "axes",
    "ball",
    "check_drawable",
    "check_suffix",
    "convergence",
    "groups",
    "path",
    "profile",
    "save",
    "sieve",
    "style",
]
