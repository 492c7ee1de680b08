"""From a method to a results section: a fixed suite, repeated timings, and a report."""

from mebmodels.benchmarking.results import Benchmark
from mebmodels.benchmarking.run import benchmark

__all__ = ["Benchmark", "benchmark"]
