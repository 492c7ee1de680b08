"""Pronzato's Sobol' points. SciPy's generator has other direction numbers and another order.

The numbers in `sobol-directions.csv` are those of Joe and Kuo (2003). The points come in natural order from
the origin, and the bits of each polynomial `a` are read from the low end.
"""

import csv
from importlib.resources import files

import numpy as np

from mebmodels.errors import InputError
from mebmodels.plumbing.arrays import Matrix

_BITS = 40


def sobol_points(points: int, dim: int) -> Matrix:
    table = list(csv.DictReader(files(__package__).joinpath("sobol-directions.csv").read_text().splitlines()))
    if dim > len(table) + 1:
        raise InputError(f"the Sobol' generator has at most {len(table) + 1} dimensions, not {dim}")
    numbers = [[1] * _BITS] + [_extended(int(row["a"]), row["m"]) for row in table[: dim - 1]]
    directions = np.array(numbers).T << np.arange(_BITS - 1, -1, -1)[:, None]
    integers = np.zeros((points, dim), np.int64)
    for bit in range((points - 1).bit_length()):
        block = integers[2**bit : 2 ** (bit + 1)]
        np.bitwise_xor(integers[: len(block)], directions[bit], out=block)
    return integers / 2.0**_BITS


def _extended(polynomial: int, initial: str) -> list[int]:
    m = [int(word) for word in initial.split()]
    degree = len(m)
    while len(m) < _BITS:
        value = m[-degree] ^ (m[-degree] << degree)
        for j in range(1, degree):
            if polynomial >> (j - 1) & 1:
                value ^= m[-j] << j
        m.append(value)
    return m
