"""The papers' generators, and real samples that ship with the package."""

from mebmodels.datasets.generators import GENERATORS, generate
from mebmodels.datasets.samples import SAMPLES, sample

__all__ = ["GENERATORS", "SAMPLES", "generate", "sample"]
