"""A user's CVXPY constraints on the centre, as half-spaces that hold all of their region.

A constraint says f(c) ≤ 0 for a convex f. With a subgradient g at any point p, f(p) + gᵀ(c − p) ≤ f(c), so
every centre that satisfies it lies in that half-space. No solver is asked.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.norm_inf import norm_inf
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from mebmodels.data.frame import Frame
from mebmodels.plumbing.arrays import ROUNDOFF, Indices, Matrix, Vector

_PROBE = 1e-4  # in scaled coordinates: how far away a subgradient is tested


class Cuts(NamedTuple):
    """normals · c ≤ offsets, in the user's units."""

    normals: Matrix
    offsets: Vector
    entries: Indices  # of the constraint, in CVXPY's order
    signs: Vector  # −1 for the lower side of an equality


class Tangents:
    """Of one constraint. It has none if it has other variables than the centre, or is an unusual cone."""

    def __init__(self, constraint: cp.Constraint, center: cp.Expression, frame: Frame) -> None:
        self._frame, self._at = frame, cp.Variable(center.shape)
        self._two_sided = isinstance(constraint, Equality | cp.Zero)
        function = _function_of(constraint)
        self.shape: tuple[int, ...] = constraint.shape if function is None else function.shape
        self._function = None if function is None else rewritten(function, {id(center): self._at})
        if self._function is not None and any(other is not self._at for other in self._function.variables()):
            self._function = None
        self.is_affine = self._function is not None and self._function.is_affine()

    def values(self, point: Vector) -> Vector | None:
        """f at a scaled point, or None if that is unknown or outside its domain."""
        if self._function is None:
            return None
        self._at.value = point.reshape(self._at.shape)
        with np.errstate(all="ignore"):
            if not all(np.all(limit.violation() <= 0) for limit in self._function.domain):
                return None
            values = _dense(self._function.value).ravel(order="F")
        return values if np.isfinite(values).all() else None

    def excess(self, point: Vector) -> Vector | None:
        """By how much each entry is broken."""
        values = self.values(point)
        return None if values is None else np.abs(values) if self._two_sided else np.maximum(values, 0)

    def slopes(self, point: Vector) -> Matrix | None:
        """A subgradient of each entry, by the scaled centre."""
        if self._function is None or (values := self.values(point)) is None:
            return None
        try:
            with np.errstate(all="ignore"):
                found = self._function.grad.get(self._at, np.zeros((len(point), len(values))))
        except (NotImplementedError, ValueError):
            return None
        slopes = None if found is None else _dense(found).reshape(len(point), len(values)).T
        return slopes if slopes is not None and np.isfinite(slopes).all() else None

    def cuts(self, point: Vector, all_entries: bool) -> Cuts | None:
        """At a scaled point: of every entry, or of those that it breaks."""
        if (values := self.values(point)) is None or not (all_entries or values.max() > 0):
            return None
        if (slopes := self.slopes(point)) is None:
            return None
        place, normals = self._frame.to_user(point), slopes * self._frame.scale
        rounding = (len(point) + 8) * ROUNDOFF * (np.abs(normals) @ np.abs(place) + np.abs(values))
        rounding += 1e-13 * np.abs(slopes).sum(axis=1)
        wanted = slopes.any(axis=1) & (all_entries | (values > 0))
        directions = np.random.default_rng(0).standard_normal((0 if self.is_affine else 2, len(point)))
        for step in _PROBE * directions:
            for move in (step, -step):  # CVXPY's subgradient is not taken on trust
                if (nearby := self.values(point + move)) is not None:
                    allowance = 4 * rounding + 1e-9 * np.abs(slopes) @ np.abs(move)
                    wanted &= nearby >= values + slopes @ move - allowance
        entries = np.tile(np.flatnonzero(wanted), 1 + self._two_sided)
        signs = np.repeat([1.0, -1.0][: 1 + self._two_sided], wanted.sum())
        offsets = signs * (normals @ place - values)[entries] + rounding[entries]
        return Cuts(signs[:, None] * normals[entries], offsets, entries, signs) if len(entries) else None

    def distance(self, point: Vector, excess: Vector) -> float:
        """From a scaled point to the constraint, to first order, less what rounding the point explains."""
        if not excess.any() or (slopes := self.slopes(point)) is None:
            return float(excess.max(initial=0))
        lengths = np.linalg.norm(slopes, axis=1)
        rounding = 4 * ROUNDOFF * self._frame.scale * math.hypot(*self._frame.to_user(point))
        return float(np.max(excess / np.where(lengths > 0, lengths, 1e-300))) - rounding


def _function_of(constraint: cp.Constraint) -> cp.Expression | None:
    """A convex f for which the constraint says f ≤ 0, or f = 0."""
    first = constraint.args[0]
    match constraint:
        case Inequality() | Equality():
            return constraint.expr
        case cp.Zero() | cp.NonPos():
            return first
        case cp.NonNeg():
            return -first
        case cp.SOC():
            vectors = constraint.args[1]
            return cp.norm(vectors, 2, axis=constraint.axis if vectors.ndim > 1 else None) - first
        case cp.PSD():
            return cp.lambda_max(-(first + first.T) / 2)
        case cp.ExpCone():
            return first + cp.rel_entr(*constraint.args[1:])
    return None


def rewritten(expression: Any, replacements: Mapping[int, cp.Expression]) -> Any:
    """A copy with parts replaced. CVXPY has no subgradient of the maximum norm, but has one of max |x|."""
    if id(expression) in replacements:
        return replacements[id(expression)]
    if not expression.args:
        return expression
    arguments = [rewritten(argument, replacements) for argument in expression.args]
    if isinstance(expression, norm_inf):
        return cp.max(cp.abs(arguments[0]), axis=expression.axis, keepdims=expression.keepdims)
    return expression.copy(arguments)


def _dense(values: Any) -> Matrix:
    return np.asarray(values.toarray() if sparse.issparse(values) else values, np.float64)
