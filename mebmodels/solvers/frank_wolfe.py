from collections.abc import Iterator

from mebmodels.iterate import Iterate
from mebmodels.solvers.measure import Shape, two_point_measure


def frank_wolfe(shape: Shape) -> Iterator[Iterate]:
    """Move the measure toward the furthest point, by the exact step.

    Needs at most 9 + 25/ε iterations. Yıldırım (2008), Algorithm 3.1.
    """
    measure = two_point_measure(shape)
    while True:
        yield measure.iterate()
        excess = measure.excess  # δ
        measure.move_toward_furthest(step=excess / (2 * (1 + excess)))
