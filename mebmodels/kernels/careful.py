"""Compensated sums for the certificate: their error does not grow with the number of terms."""

from mebmodels.kernels.jit import inlined, kernel
from mebmodels.plumbing.arrays import Indices, Matrix, Vector


@inlined
def _add(running: float, lost: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: the new running sum, and all that rounding has taken from it."""
    new = running + term
    added = new - running
    return new, lost + ((running - (new - added)) + (term - added))


@inlined
def _squared_distance(data: Matrix, row: int, center: Vector, scale: float) -> tuple[float, float]:
    running = lost = 0.0
    for j in range(len(center)):
        step = (data[row, j] - center[j]) * scale
        running, lost = _add(running, lost, step * step)
    return running, lost


@kernel
def squared_distances(
    data: Matrix, rows: Indices, center: Vector, scale: float, out: Vector, start: int, stop: int
) -> None:
    """The larger of the accurate value and the plain left-to-right sum, which a user's check may compute."""
    for i in range(start, stop):
        running, lost = _squared_distance(data, rows[i], center, scale)
        out[i] = running + max(lost, 0.0)


@kernel
def moments(
    data: Matrix, rows: Indices, mass: Vector, center: Vector, scale: float, first: Vector
) -> tuple[float, float]:
    """Σ mᵢ‖xᵢ − c‖² and ‖Σ mᵢ(xᵢ − c)‖², in scaled units. `first` is scratch, all zeros."""
    second = second_lost = 0.0
    for i in range(len(rows)):
        running, lost = _squared_distance(data, rows[i], center, scale)
        second, second_lost = _add(second, second_lost, mass[i] * (running + lost))
        for j in range(len(center)):
            first[j] += mass[i] * ((data[rows[i], j] - center[j]) * scale)
    norm = norm_lost = 0.0
    for j in range(len(center)):
        norm, norm_lost = _add(norm, norm_lost, first[j] * first[j])
    return second + second_lost, norm + norm_lost
