import math
from collections.abc import Iterator

from mebmodels.iterate import Iterate
from mebmodels.solvers.measure import Shape, two_point_measure


def away_step(shape: Shape) -> Iterator[Iterate]:
    """Frank–Wolfe that may also move weight away from the core point nearest to the centre.

    Needs at most 18 + 50/ε iterations, and on points converges linearly in the end.
    Yıldırım (2008), Algorithm 4.1.
    """
    measure = two_point_measure(shape)
    while True:
        excess = measure.excess  # δ⁺
        nearest, deficit = measure.nearest()  # ξ, δ⁻
        yield measure.iterate(deficit)
        if excess > deficit:
            measure.move_toward_furthest(step=excess / (2 * (1 + excess)))
        else:
            measure.move_away_from(nearest, step=deficit / (2 * (1 - deficit)) if deficit < 1 else math.inf)
