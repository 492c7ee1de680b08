"""Where the widest gap between many unit vectors can lie, by branch and bound.

The sphere is divided as the faces of a cube are, into ever smaller squares. If a square's middle lies at the
distance d from its nearest vector, and at most ρ from its corners, no gap in it is wider than d + ρ. So the
square is closed once a wider gap is known.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mebmodels.kernels.threads import thread_count
from mebmodels.plumbing.arrays import Indices, Matrix, Vector
from mebmodels.plumbing.clock import checkpoint

_ROUNDING = 1e-13  # of a distance, and to spare
_FINEST = 1 / 64  # the last squares' size, as a share of the widest gap
_QUERIES = 8000  # between two looks at the clock
_CORNERS = np.array([[0, -1, -1], [0, -1, 1], [0, 1, -1], [0, 1, 1]])
_QUARTERS = np.stack([np.roll(_CORNERS, axis, axis=1) for axis in range(3)])  # for the faces across each axis


def nearest(tree: KDTree, directions: Matrix) -> Indices:
    """The row of the tree that is nearest to each direction."""
    rows = []
    for part in np.array_split(directions, 1 + len(directions) // _QUERIES):
        checkpoint()
        rows.append(tree.query(part, workers=min(thread_count(), 1 + len(part) // 1000))[1])
    return np.concatenate(rows)


def around_widest_gap(tree: KDTree) -> tuple[Indices, NDArray[np.bool_]]:
    """The rows that may border on the widest gap, and a mask of rows that leave narrower ones elsewhere."""
    (squares, half), widest = _first_squares(tree.n), 0.0
    closest, witnesses = np.zeros(len(squares), np.int64), np.zeros(tree.n, bool)
    while True:
        lengths, diagonal = _norms(squares), math.sqrt(2) * half
        middles = squares / lengths[:, None]
        # ‖x/‖x‖ − y/‖y‖‖ ≤ ‖x − y‖ / √(‖x‖‖y‖)
        sizes = diagonal / np.sqrt(lengths * np.maximum(lengths - diagonal, 1)) + _ROUNDING
        gaps = _norms(middles - tree.data[closest])  # the whole square's row often closes a quarter of it
        unsure = np.flatnonzero(gaps + sizes >= widest)
        closest[unsure] = nearest(tree, middles[unsure])
        gaps[unsure] = _norms(middles[unsure] - tree.data[closest[unsure]])
        widest = max(widest, gaps[unsure].max())
        is_open = gaps + sizes >= widest
        witnesses[closest[~is_open]] = True
        if is_open.sum() > tree.n + 1000:  # the gaps are nearly all alike
            return np.arange(tree.n), witnesses
        if diagonal <= _FINEST * widest:
            return _within(tree, middles[is_open], (gaps + 2 * sizes)[is_open]), witnesses
        squares, closest, half = squares[is_open], closest[is_open].repeat(4), half / 2
        squares = (squares[:, None] + half * _QUARTERS[np.abs(squares).argmax(axis=1)]).reshape(-1, 3)


def _first_squares(count: int) -> tuple[Matrix, float]:
    """Their middles on the cube, and half their side.

    Some halvings later there is a square for every five vectors, which closes most if those are random.
    """
    across = round(8 * math.frexp(math.sqrt(count / 30))[0])
    ticks = (2 * np.arange(across) + 1) / across - 1
    faces = np.stack(np.meshgrid([-1.0, 1.0], ticks, ticks), axis=-1).reshape(-1, 3)
    return np.vstack([np.roll(faces, axis, axis=1) for axis in range(3)]), 1 / across


def _within(tree: KDTree, centers: Matrix, radii: Vector) -> Indices:
    found = np.zeros(tree.n, bool)
    for first in range(0, len(centers), _QUERIES):
        checkpoint()
        part = slice(first, first + _QUERIES)
        found[np.concatenate(tree.query_ball_point(centers[part], radii[part]))] = True
    return np.flatnonzero(found)


def _norms(vectors: Matrix) -> Vector:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
