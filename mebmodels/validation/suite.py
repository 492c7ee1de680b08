"""The inputs, by kind of trap."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mebmodels.datasets import generate
from mebmodels.external.calling import Data, require_kind
from mebmodels.plumbing.arrays import Matrix
from mebmodels.plumbing.options import convert

Named = Iterator[tuple[str, Any]]


class Case(NamedTuple):
    trap: str
    name: str
    data: Data
    original: str | None = None  # the name of the case that this one is a transformation of


def cases(problem: str = "points", seed: int = 0, extreme: bool = False) -> list[Case]:
    """The suite for "points", "balls" or "weighted". `extreme` adds inputs whose squares no double holds."""
    kind, seed = require_kind(problem), convert(seed, int, "seed")
    rng = np.random.default_rng(seed)
    traps = {
        "closed form": _closed_forms(rng),
        "papers": _papers(seed),
        "degenerate": _degenerate(rng),
        "nearly degenerate": _nearly_degenerate(rng),
        "outlier": _outliers(rng),
        "scale": _scales(rng),
        "high dimension": _high_dimensions(rng),
        "slow convergence": _slow(rng),
        "extreme": _extremes() if extreme else iter(()),
    }
    suite = [
        Case(trap, name, _as_kind(kind, np.array(points, np.float64), trap, rng))
        for trap, inputs in traps.items()
        for name, points in inputs
    ]
    if kind != "points":
        own = _balls(seed) if kind == "balls" else _weighted(seed)
        suite += [
            Case(kind, name, Data(kind, *(np.array(array, np.float64) for array in arrays)))
            for name, arrays in own
        ]
    originals = [case for case in suite if case.name in ("acute triangle", "clusters")]
    return suite + [variant for case in originals for variant in transformed(case, rng)]


def transformed(case: Case, rng: Generator) -> Iterator[Case]:
    """Changes that move the ball in a known way, or leave it alone."""
    kind, points, extra = data = case.data.copy()
    size, dim = points.shape
    mirrors = rng.standard_normal((2, dim))
    turned = points
    for mirror in mirrors:  # two reflections make a rotation, with no dim × dim matrix
        turned = turned - np.outer(turned @ mirror, 2 * mirror / (mirror @ mirror))
    pairs = rng.integers(size, size=(2, min(2 * size, 200)))
    middles = 0.5 * points[pairs[0]] + 0.5 * points[pairs[1]]
    # With the lesser radius or weight of its two ends, a midpoint reaches no further than they do.
    padded = None if extra is None else np.concatenate([extra[pairs].min(axis=0), extra])
    factor = 2.0**-20
    variants = {
        "translated": data._replace(points=points + 1e3 * _extent(points) * rng.uniform(1, 2, dim)),
        "rotated": data._replace(points=turned),
        "scaled": Data(
            kind, points * factor, extra * factor if extra is not None and kind == "balls" else extra
        ),
        "reordered": data.take(rng.permutation(size)),
        "with interior points": Data(kind, np.vstack([middles, points]), padded),
    }
    for change, variant in variants.items():
        if np.isfinite(variant.points).all():
            yield Case("metamorphic", f"{case.name}, {change}", variant, case.name)


def _as_kind(kind: str, points: Matrix, trap: str, rng: Generator) -> Data:
    """Radii or weights for these points: all equal where the trap lies in a tie."""
    if kind == "points":
        return Data(kind, points)
    tied = trap in ("closed form", "degenerate", "nearly degenerate", "slow convergence")
    factors = np.full(len(points), 1.25) if tied else rng.uniform(0.5, 2, len(points))
    return Data(kind, points, factors * _extent(points) / 10 if kind == "balls" else factors)


def _extent(points: Matrix) -> float:
    return float(np.ptp(points, axis=0).max()) or 1.0


def _sphere(rng: Generator, size: int, dim: int) -> Matrix:
    points = rng.standard_normal((size, dim))
    return 3 * points / np.linalg.norm(points, axis=1, keepdims=True)


def _flat(rng: Generator, size: int, rank: int, dim: int) -> Matrix:
    """Integers, so that the points lie in their subspace exactly."""
    basis = np.hstack([np.eye(rank), rng.integers(1, 4, (rank, dim - rank))])
    return rng.integers(-20, 21, (size, rank)) @ basis + rng.integers(-5, 6, dim)


def _closed_forms(rng: Generator) -> Named:
    yield "two points", [[1, 2], [7, 10]]
    yield "acute triangle", [[0, 0], [6, 0], [3, 4]]
    yield "right triangle", [[0, 0], [6, 0], [0, 8]]
    yield "obtuse triangle", [[0, 0], [5, 0.1], [10, 0]]
    yield "interval", [[-2], [7], [0.5], [6]]
    yield "regular tetrahedron", [[3, 3, 3], [3, -3, -3], [-3, 3, -3], [-3, -3, 3]]
    yield "filled cube", np.vstack([rng.uniform(0, 1, (30, 3)), list(product([0, 3], repeat=3))])


def _papers(seed: int) -> Named:
    families = {
        "gaussian": (1000, 10),
        "cube": (500, 3),
        "ball": (500, 2),
        "sobol": (256, 5),
        "clusters": (200, 4),
    }
    for name, (size, dim) in families.items():
        yield name, Data.of(generate(name, size, dim, seed), "the suite").points
    yield "simplex", np.eye(30)


def _degenerate(rng: Generator) -> Named:
    yield "one point", [[3, -1, 2]]
    yield "one point five times", [[0.1, 0.7]] * 5
    yield "duplicates", np.repeat(rng.standard_normal((6, 3)), 3, axis=0)
    yield "collinear", _flat(rng, 20, 1, 3)
    yield "coplanar", _flat(rng, 30, 2, 4)
    yield "cocircular", [point for point in product(range(-5, 6), repeat=2) if np.dot(point, point) == 25]
    yield "cospherical", _sphere(rng, 60, 4)
    yield "grid with its centre", list(product([-3, 0, 3], repeat=2))


def _nearly_degenerate(rng: Generator) -> Named:
    shapes = {
        "duplicates": np.repeat(rng.standard_normal((5, 2)), 3, axis=0),
        "collinear": _flat(rng, 20, 1, 3),
        "coplanar": _flat(rng, 30, 2, 3),
        "cospherical": _sphere(rng, 40, 3),
        "a square": np.array([[3, 0, 3], [3, 0, -3], [-3, 0, 3], [-3, 0, -3]]),
    }
    for name, points in shapes.items():
        yield f"nearly {name}", points + 1e-9 * rng.standard_normal(points.shape)


def _outliers(rng: Generator) -> Named:
    """1031 is prime, so a loop over blocks of any size has a remainder."""
    for name, row in [("first", 0), ("middle", 515), ("last", 1030)]:
        points = rng.standard_normal((1031, 3))
        points[row] = [9, -8, 7]
        yield f"outlier in the {name} row", points
    points = rng.standard_normal((20, 7))
    points[:, -1] *= 50
    yield "long in the last column", points


def _scales(rng: Generator) -> Named:
    points = rng.standard_normal((40, 3))
    yield "far from the origin", points + 1e6
    yield "very far from the origin", points + np.array([1e9, -2e9, 3e9])
    yield "survey coordinates", points[:10, :2] + np.array([500_000, 4_649_776])
    for name, factor in [("large", 1e8), ("small", 1e-8), ("huge", 1e60), ("tiny", 1e-60)]:
        yield name, points * factor
    yield "unequal axes", points * np.array([1e4, 1, 1e-4])


def _high_dimensions(rng: Generator) -> Named:
    yield "3 points in 50 dimensions", rng.standard_normal((3, 50))
    yield "20 points in 300 dimensions", rng.standard_normal((20, 300))


def _slow(rng: Generator) -> Named:
    for a in (1e-2, 1e-4):  # Pronzato (2019): the starting pair is nearly, but not, a diameter
        yield f"Pronzato's four points, a = {a:g}", [[1 - a, a], [a, 1 - a], [0, 0], [1, 1]]
    yield "thin shell", _sphere(rng, 200, 3) * rng.uniform(0.99, 1, (200, 1))
    yield "hemisphere", np.abs(points := _sphere(rng, 100, 3)) * [1, 0, 0] + points * [0, 1, 1]


def _extremes() -> Named:
    triangle = np.array([[1, 0], [-1, 0], [0, 1.5]])
    yield "squares overflow", triangle * 1e200
    yield "squares underflow", triangle * 1e-200


def _balls(seed: int) -> Named:
    yield "ball inside a ball", ([[0, 0], [1, 0], [0, 0]], [5, 1, 2])
    yield "concentric balls", ([[1, 2]] * 3, [1, 3, 2])
    yield "two balls and a spare", ([[0, 0], [10, 0], [5, 1]], [1, 3, 0.5])
    yield "balls of radius 0", ([[0, 0], [6, 0], [3, 4]], [0, 0, 0])
    yield "nearest centre reaches furthest", ([[-4, 0], [4, 0], [0, 1]], [0.5, 0.5, 5])
    yield "Zhou, Toh and Sun's", Data.of(generate("zhou", 100, 10, seed), "the suite").arrays


def _weighted(seed: int) -> Named:
    yield "two unequal weights", ([[0, 0], [4, 0]], [1, 3])
    yield "one place, several weights", ([[0, 0], [0, 0], [4, 0]], [1, 3, 1])
    yield "weights far apart", ([[0, 0], [1, 0]], [1e3, 1e-3])
    yield "Kumar and Yıldırım's three points", ([[1, 0], [-1, 0], [0.1253, 0.2877]], [1, 1, 3.1868])
    for name in ("weighted-cube", "weighted-gaussian"):
        yield name, Data.of(generate(name, 200, 5, seed), "the suite").arrays
