"""Any mixture of points, balls and solid shapes. Yıldırım (2008), §5.5."""

from typing import Any

import numpy as np

from mebmodels.errors import InputError
from mebmodels.problems.balls import Balls
from mebmodels.problems.base import Problem
from mebmodels.problems.points import Points
from mebmodels.problems.solids.pieces import Pieces
from mebmodels.problems.solids.shapes import Group, Shapes


class Union(Shapes):
    """All that the problems hold. Rows are numbered through the `parts`, in order; an array means points."""

    def __init__(self, *problems: Any) -> None:
        if not problems:
            raise InputError("a union needs at least one part")
        self.parts: list[Problem] = []
        for given in problems:
            part = given if isinstance(given, Problem) else Points(given)
            self.parts += part.parts if isinstance(part, Union) else [part]
        self.size, self.dim, self.groups = 0, self.parts[0].dim, []
        for number, part in enumerate(self.parts):
            if part.dim != self.dim:
                raise InputError(
                    f"part {number} of the union has {part.dim} dimensions, part 0 has {self.dim}"
                )
            self.groups += [(self.size + first, pieces) for first, pieces in _groups(part, number)]
            self.size += part.size


def _groups(part: Problem, number: int) -> list[Group]:
    zeros = np.zeros(part.size)
    if isinstance(part, Shapes):
        return part.groups
    if isinstance(part, Balls) and part.storage == "dense":
        return [(0, Pieces(part.centers, part.radii, zeros))]
    if isinstance(part, Points) and part.storage == "dense":
        return [(0, Pieces(part.points, zeros, zeros))]
    raise InputError(f"part {number} of the union is {part!r}; it takes dense points, balls and ellipsoids")
