"""The dual active-set method on a small set of rows.

It maximises the concave quadratic  var(u) − Σ uᵢsᵢ  over the unit simplex. The *basis* is an affinely
independent set of rows with positive weights whose *powers* ‖aᵢ − c‖² − sᵢ are equal. The row of greatest
power enters, and rows leave when their weight reaches 0 (after Goldfarb and Idnani, 1983).

For points, s = 0. For balls and weighted points, sᵢ = ((R − rᵢ)/wᵢ)², and R is raised to the bound that the
weights prove until it stands still (Dinkelbach's iteration).

Rows enter only through their inner products. A row in the affine hull of the basis needs no rank decision:
its curvature is about 0, so a weight reaches 0 before the step ends, and the row takes that place.
"""

import math
from typing import NamedTuple

import numpy as np

from mebmodels.kernels.cholesky import delete_row, solve_lower, solve_upper
from mebmodels.kernels.jit import helper, interpreted, kernel
from mebmodels.kernels.lanes import add_multiple, dot
from mebmodels.plumbing.arrays import Indices, Matrix, Vector
from mebmodels.plumbing.clock import checkpoint, time_left

_TOLERANCE = 2e-15  # of a power, relative to the terms that it is summed from
_SLICE = 2e8  # operations in one compiled call: about a tenth of a second


class Basis(NamedTuple):
    size: Indices  # one number, k, in an array so that it can change
    rows: Indices  # the first is the anchor a₀
    weights: Vector
    slots: Indices  # where in `products` each member is
    products: Matrix  # inner products of each member with every row
    factor: Matrix  # Cholesky factor of the inner products of the aⱼ − a₀, j ≥ 1
    step: Vector  # scratch: a direction in the weights of members 1, 2, …


@helper
def _project(basis: Basis, row: int, square: float, size: int) -> float:
    """The squared height of a row above the first `size` members. Its coordinates go into `step`."""
    anchor = basis.products[basis.slots[0]]
    base = anchor[basis.rows[0]] - anchor[row]
    for j in range(1, size):
        basis.step[j - 1] = basis.products[basis.slots[j], row] - anchor[basis.rows[j]] + base
    solve_lower(basis.factor, size - 1, basis.step)
    length = square - anchor[row] + base
    height = length - dot(basis.step, 0, basis.step, 0, size - 1)
    return max(height, 1e-17 * abs(length), 1e-290)


@helper
def _set_factor_row(basis: Basis, member: int, height: float) -> None:
    for j in range(member - 1):
        basis.factor[member - 1, j] = basis.step[j]
    basis.factor[member - 1, member - 1] = math.sqrt(height)


@helper
def _append(basis: Basis, table: Matrix, is_gram: bool, row: int, weight: float, height: float) -> None:
    """Add a row that has just been projected."""
    k, count = basis.size[0], table.shape[1]
    products = basis.products[basis.slots[k]]
    for i in range(count):
        products[i] = table[row, i] if is_gram else 0.0
    for j in range(0 if is_gram else len(table)):
        add_multiple(products, table[j, row], table, j * count, count)
    if k > 0:
        _set_factor_row(basis, k, height)
    basis.rows[k], basis.weights[k], basis.size[0] = row, weight, k + 1


@helper
def _drop(basis: Basis, member: int) -> None:
    k, slot = basis.size[0] - 1, basis.slots[member]
    for j in range(member, k):
        basis.rows[j], basis.slots[j] = basis.rows[j + 1], basis.slots[j + 1]
        basis.weights[j] = basis.weights[j + 1]
    basis.slots[k], basis.size[0] = slot, k
    if member == 0:  # member 1 becomes the anchor, and its coordinates are (L₀₀, 0, …)
        for j in range(1, k):
            basis.factor[j, 0] -= basis.factor[0, 0]
    delete_row(basis.factor, k, max(member - 1, 0))


@helper
def _advance(basis: Basis, entering: float, limit: float) -> tuple[float, int]:
    """Go along `step` up to `limit`, or until a weight is 0. The length, and that member or −1."""
    k, anchor_step = basis.size[0], -entering
    for j in range(1, k):
        anchor_step -= basis.step[j - 1]
    length, blocker = limit, -1
    for j in range(k):
        rate = basis.step[j - 1] if j else anchor_step
        if rate < 0 and basis.weights[j] <= -rate * length:
            length, blocker = basis.weights[j] / -rate, j
    for j in range(k):
        basis.weights[j] = max(basis.weights[j] + length * (basis.step[j - 1] if j else anchor_step), 0.0)
    return length, blocker


@interpreted
@kernel
def _powers(basis: Basis, squares: Vector, allowed: Vector, out: Vector) -> tuple[float, float]:
    """Every row's power, into `out`. Returns their mean under the weights, and ‖c‖²."""
    count = len(out)
    for i in range(count):
        out[i] = 0.0
    for j in range(basis.size[0]):
        add_multiple(out, basis.weights[j], basis.products, basis.slots[j] * count, count)
    norm = level = 0.0
    for j in range(basis.size[0]):
        norm += basis.weights[j] * out[basis.rows[j]]
    for i in range(count):
        out[i] = squares[i] - 2 * out[i] + norm - allowed[i]
    for j in range(basis.size[0]):
        level += basis.weights[j] * out[basis.rows[j]]
    return level, norm


@interpreted
@kernel
def _equalise(basis: Basis, powers: Vector) -> bool:
    """A Newton step toward equal powers on the basis. False if a member had to leave on the way."""
    k = basis.size[0]
    for j in range(1, k):
        basis.step[j - 1] = (powers[basis.rows[j]] - powers[basis.rows[0]]) / 2
    solve_lower(basis.factor, k - 1, basis.step)
    solve_upper(basis.factor, k - 1, basis.step)
    _, blocker = _advance(basis, 0.0, 1.0)
    if blocker >= 0:
        _drop(basis, blocker)
    return blocker < 0


@helper
def _enter(basis: Basis, table: Matrix, is_gram: bool, squares: Vector, row: int, violation: float) -> None:
    """Shift weight to `row`, keeping the members' powers equal, until its own power meets theirs."""
    weight = height = 0.0
    while basis.size[0] > 0:
        k = basis.size[0]
        height = _project(basis, row, squares[row], k)
        has_room = k < len(basis.rows)
        if has_room:
            _set_factor_row(basis, k, height)
        solve_upper(basis.factor, k - 1, basis.step)
        for j in range(k - 1):
            basis.step[j] = -basis.step[j]
        length, blocker = _advance(basis, 1.0, violation / (2 * height) if has_room else math.inf)
        weight += length
        if blocker < 0:
            for j in range(k - 1):
                basis.step[j] = basis.factor[k - 1, j]
            break
        violation = max(violation - 2 * height * length, 0.0)
        _drop(basis, blocker)
    _append(basis, table, is_gram, row, weight, height)


def _maximise(
    basis: Basis, table: Matrix, is_gram: bool, squares: Vector, allowed: Vector, powers: Vector
) -> int:
    """Solve the quadratic program from the present basis, and return the number of pivots.

    At the deadline it stops short: any basis proves a lower bound.
    """
    pivots, steps = 0, _steps_in_a_slice(basis, table)
    for _ in range(0, 1000 + 100 * len(basis.rows), steps):  # rounding must not make it cycle for ever
        more, solved = _pivot(basis, table, is_gram, squares, allowed, powers, steps)
        pivots += more
        if solved or time_left() <= 0:
            break
    return pivots


def _steps_in_a_slice(basis: Basis, table: Matrix) -> int:
    return min(2 + int(_SLICE / (basis.products.size + basis.factor.size + table.size)), 10_000)


@interpreted
@kernel
def _pivot(
    basis: Basis, table: Matrix, is_gram: bool, squares: Vector, allowed: Vector, powers: Vector, steps: int
) -> tuple[int, bool]:
    """The pivots made in at most so many steps, and whether they have solved it."""
    pivots, settled = 0, False
    for _ in range(steps):
        level, norm = _powers(basis, squares, allowed, powers)
        noise = 0.0
        for j in range(basis.size[0]):
            row = basis.rows[j]
            noise = max(noise, abs(powers[row] - level) / (squares[row] + allowed[row] + norm + 1e-290))
        if noise > _TOLERANCE and not settled:
            settled = _equalise(basis, powers)
            continue
        worst, violation, tolerance = len(powers), 0.0, _TOLERANCE + 2 * min(noise, 1e-13)
        for i in range(len(powers)):
            over = powers[i] - level
            if over > violation and over > tolerance * (squares[i] + allowed[i] + norm):
                worst, violation = i, over
        for j in range(basis.size[0]):
            if basis.rows[j] == worst:
                violation = 0.0
        if violation == 0:
            return pivots, True
        _enter(basis, table, is_gram, squares, worst, violation)
        pivots, settled = pivots + 1, False
    return pivots, False


def smallest_ball(
    table: Matrix,
    is_gram: bool,
    squares: Vector,
    radii: Vector,
    softness: Vector,
    start: Vector,
    capacity: int,
) -> tuple[Indices, Vector, float, int]:
    """The basis, its weights (whose mean of the rows is the centre), the radius and the number of pivots.

    `table` holds the rows' inner products if `is_gram`, else their coordinates, transposed. `squares` are the
    squared norms. `softness` is 1/w², and empty for plain points. `start` weighs the first rows.
    """
    basis = Basis(
        size=np.zeros(1, np.int64),
        rows=np.empty(capacity, np.int64),
        weights=np.empty(capacity),
        slots=np.arange(capacity),
        products=np.empty((capacity, len(squares))),
        factor=np.empty((capacity, capacity)),
        step=np.empty(capacity),
    )
    allowed, powers = np.zeros((2, len(squares)))  # s, and ‖a − c‖² − s
    while basis.size[0] < len(start):
        checkpoint()
        _begin(basis, table, is_gram, squares, start[: basis.size[0] + 4 * _steps_in_a_slice(basis, table)])
    pivots, radius = 0, float(radii.max())
    if not len(softness):
        pivots = _maximise(basis, table, is_gram, squares, allowed, powers)
        radius = math.sqrt(max(_powers(basis, squares, allowed, powers)[0], 0.0))
    else:
        for attempt in range(500):
            _powers(basis, squares, allowed, powers)
            proven = _proven_radius(basis, powers + allowed, radii, softness)
            if attempt > 0 and not (proven > radius and time_left() > 0):
                break
            radius = max(radius, proven)
            allowed = (radius - radii) ** 2 * softness
            pivots += _maximise(basis, table, is_gram, squares, allowed, powers)
        _polish(basis, squares, allowed, (radius - radii) * softness, powers)
    return basis.rows[: basis.size[0]], basis.weights[: basis.size[0]], radius, pivots


def _proven_radius(basis: Basis, squared_distances: Vector, radii: Vector, softness: Vector) -> float:
    """The R at which the weights' mean power would be 0."""
    rows, weights = basis.rows[: basis.size[0]], basis.weights[: basis.size[0]]
    mass = weights * softness[rows]
    mean = mass @ radii[rows] / mass.sum()
    spare = weights @ squared_distances[rows] - mass @ (radii[rows] - mean) ** 2
    return float(mean + math.sqrt(max(spare, 0.0) / mass.sum()))


def _polish(basis: Basis, squares: Vector, allowed: Vector, slopes: Vector, powers: Vector) -> None:
    """Newton's method in the weights and R together; `slopes` is ds/dR up to a factor.

    A very heavy point feels changes of R far below its last digit, so they are kept in the powers.
    """
    for _ in range(6):
        level, _norm = _powers(basis, squares, allowed, powers)
        slope = basis.weights[: basis.size[0]] @ slopes[basis.rows[: basis.size[0]]]
        if slope <= 0:
            return
        _equalise(basis, powers - level / slope * slopes)


@interpreted
@kernel
def _begin(basis: Basis, table: Matrix, is_gram: bool, squares: Vector, start: Vector) -> None:
    for row in range(basis.size[0], len(start)):
        height = _project(basis, row, squares[row], basis.size[0]) if row else 0.0
        _append(basis, table, is_gram, row, start[row], height)
