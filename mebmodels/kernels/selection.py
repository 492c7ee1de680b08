"""The largest few of many non-negative values, in one pass."""

import numpy as np

from mebmodels.kernels.jit import inlined, kernel
from mebmodels.kernels.lanes import WIDTH, larger, largest, load, reaching, splat, trailing_zeros
from mebmodels.plumbing.arrays import Indices, Vector

_STRIDE = 4 * WIDTH


def largest_few(values: Vector, count: int) -> Indices:
    """Positions of the `count` largest values, in no order. Ties go to the earliest."""
    count = min(count, len(values))
    positions = np.empty(count, np.int64)
    _fill_heap(values, np.full(count, -1.0), positions)
    return positions


def at_least(values: Vector, threshold: float, most: int) -> Indices | None:
    """Positions of the values that reach a positive threshold, or None if there are more than `most`."""
    positions = np.empty(most + _STRIDE, np.int64)
    count = _fill_at_least(values, threshold, positions)
    return positions[:count] if count <= most else None


@inlined
def _all_below(values: Vector, first: int, threshold: float) -> bool:
    """Whether a whole stride can be skipped."""
    if first + _STRIDE > len(values):
        return False
    low = larger(load(values, first, WIDTH), load(values, first + WIDTH, WIDTH))
    high = larger(load(values, first + 2 * WIDTH, WIDTH), load(values, first + 3 * WIDTH, WIDTH))
    return largest(larger(low, high)) < threshold


@kernel
def _fill_heap(values: Vector, heap: Vector, positions: Indices) -> None:
    """The least of the values kept so far is at the root."""
    for first in range(0, len(values), _STRIDE):
        if _all_below(values, first, heap[0]):
            continue
        for i in range(first, min(first + _STRIDE, len(values))):
            if values[i] <= heap[0]:
                continue
            hole = 0
            while 2 * hole + 1 < len(heap):
                child = 2 * hole + 1
                child += child + 1 < len(heap) and heap[child + 1] < heap[child]
                if heap[child] >= values[i]:
                    break
                heap[hole], positions[hole] = heap[child], positions[child]
                hole = child
            heap[hole], positions[hole] = values[i], i


@kernel
def _fill_at_least(values: Vector, threshold: float, positions: Indices) -> int:
    count = 0
    for first in range(0, len(values), _STRIDE):
        if _all_below(values, first, threshold):
            continue
        if count + _STRIDE > len(positions):
            break
        for part in range(first, min(first + _STRIDE, len(values)), WIDTH):
            reached = reaching(load(values, part, len(values) - part), splat(threshold))
            while reached:
                positions[count] = part + trailing_zeros(reached)
                count, reached = count + 1, reached & (reached - 1)
    return count
