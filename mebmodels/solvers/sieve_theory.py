"""The share of uniform points that the sieve removes, in closed form. Pronzato (2019), §3.4, §4.2."""

import math

from mebmodels.errors import InputError
from mebmodels.solvers.sieve import BOUNDS, Bound, pronzato_bound


def removed_in_ball(dim: int, iterations: int = 0, bound: Bound = "pronzato") -> float:
    """α in the unit ball, by the measure that k multiplicative iterations make of the uniform one: (24).

    Parameters
    ----------
    dim : int
    iterations : int
        k.
    bound : {"pronzato", "ahipasaoglu-yildirim"}

    Returns
    -------
    float

    Examples
    --------
    >>> round(removed_in_ball(2), 4)  # 1 − √3/2
    0.134
    """
    variance = (dim + 2 * iterations) / (dim + 2 * iterations + 2)
    return BOUNDS[bound](variance, 1 - variance) ** (dim / 2)


def removed_in_ball_sieving_always(dim: int, iterations: int) -> float:
    """α in the unit ball, when points are removed after every iteration: (25).

    Parameters
    ----------
    dim, iterations : int

    Returns
    -------
    float

    Examples
    --------
    >>> removed_in_ball_sieving_always(2, 5) > removed_in_ball(2, 5)
    True
    """
    inner = pronzato_bound(dim / (dim + 2), 2 / (dim + 2))  # A, the squared radius of the removed ball
    for k in range(1, iterations + 1):
        power = dim / 2 + k
        variance = power / (power + 1) * (1 - inner ** (power + 1)) / (1 - inner**power)
        inner = pronzato_bound(variance, 1 - variance)
    return inner ** (dim / 2)


def removed_in_cube(dim: int) -> float:
    """α in the unit cube, by the uniform measure.

    Parameters
    ----------
    dim : int
        At most 17.

    Returns
    -------
    float

    Examples
    --------
    >>> round(removed_in_cube(2), 4)
    0.0898
    """
    if dim > 17:
        raise InputError(
            f"beyond 17 dimensions the removed ball leaves the cube; there is no formula for {dim}"
        )
    return (math.pi * pronzato_bound(dim / 12, dim / 6)) ** (dim / 2) / math.gamma(dim / 2 + 1)
