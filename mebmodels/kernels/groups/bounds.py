"""The certificate of a small group, from its rows, a centre and dual weights alone.

The sums are plain, and each bound is moved outward by the most that their roundings can add up to.
"""

import math

from mebmodels.kernels.groups.rows import Group, furthest, radius_of, weight_of
from mebmodels.kernels.jit import inlined
from mebmodels.plumbing.arrays import ROUNDOFF, Indices, Vector


@inlined
def upper_bound(group: Group, center: Vector, zeros: Vector) -> float:
    """The greatest reach. Half of the margin is for this sum, and half for the one in a user's check."""
    return furthest(group, center, zeros)[1] * (1 + (len(center) + 12) * ROUNDOFF)


@inlined
def lower_bound(group: Group, center: Vector, rows: Indices, masses: Vector, size: int) -> float:
    """mean(r) + √((var(a) − var(r)) / mean(1/w²)), with means and variances under the masses.

    It is the bound of points, of balls and of weighted points, since every r is 0 or every w is 1.
    It follows `upper_bound`, and uses its distances.
    """
    slack = (len(center) + 2 * size + 12) * ROUNDOFF
    total = softness = mean = second = shift = spread = 0.0
    for member in range(size):
        row, mass = rows[member], masses[member]
        total, softness = total + mass, softness + mass / weight_of(group, row) ** 2
        mean, second = mean + mass * radius_of(group, row), second + mass * group.squared[row]
    mean, second = mean / total, second / total
    for member in range(size):
        spread += masses[member] * (radius_of(group, rows[member]) - mean) ** 2
    for j in range(len(center)):
        first = 0.0
        for member in range(size):
            first += masses[member] * (group.points[rows[member], j] - center[j])
        shift += (first / total) ** 2
    bias = math.sqrt(shift) * (1 + slack) + slack * math.sqrt(second)
    spare = second * (1 - slack) - (bias**2 + spread / total) * (1 + slack)
    return (mean + math.sqrt(max(spare, 0.0) * (total / softness))) * (1 - slack)
