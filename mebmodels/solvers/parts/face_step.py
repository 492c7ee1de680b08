"""Newton's step in the weights that lie strictly between their bounds.

Where such rows crowd together, as in few dimensions, steps between two of them zigzag for long.
"""

import numpy as np
from scipy.linalg.blas import dger

from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.plumbing.clock import checkpoint

_RIDGE = 1e-9  # of the largest squared distance


def face_step(apart: Matrix, squared: Vector, weights: Vector, cap: float) -> None:
    """Maximise the variance over these weights, fixing each that meets a bound. They change in place.

    The inverse Hessian only proposes directions. Each is searched exactly, so its rounding does no harm.
    """
    gram = (apart.max() - apart) / 2 + apart.max()  # as the sum is fixed, any constant may be added
    gram[np.diag_indices(len(gram))] += _RIDGE * apart.max() + 1e-300
    inverse = np.linalg.inv(gram)
    inverse = _confined((inverse + inverse.T).T / 2, np.ones(len(gram)))
    moving = np.ones(len(gram), bool)
    while moving.sum() > 1:
        checkpoint()
        gradient = np.where(moving, squared - squared[moving].mean(), 0)
        direction = inverse @ gradient
        direction = np.where(moving, direction - direction[moving].mean(), 0)
        shift = apart @ direction
        slope, curvature = gradient @ direction, -direction @ shift
        if not (slope > 0 and curvature > 0):
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(
                direction != 0, np.where(direction > 0, cap - weights, -weights) / direction, np.inf
            )
        blocker = int(room.argmin())
        step = min(slope / curvature, room[blocker])
        np.clip(weights + step * direction, 0, cap, out=weights)
        if step < room[blocker]:
            return
        weights[blocker], moving[blocker] = cap * (direction[blocker] > 0), False
        squared = squared + step * shift
        inverse = _confined(inverse, np.eye(1, len(gram), blocker)[0])


def _confined(inverse: Matrix, normal: Vector) -> Matrix:
    """The inverse Hessian within the directions that are orthogonal to `normal`."""
    column = inverse @ normal
    if not (pivot := normal @ column) > 0:
        return inverse
    return dger(-1 / pivot, column, column, a=inverse, overwrite_a=True)
