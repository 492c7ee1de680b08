"""Where the interior-point method starts, what that leaves to be made feasible, and how far it steps."""

import math

import numpy as np

from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.problems.protocols import Passes


class Feasible:
    """The obvious strictly feasible pair. Every sᵢ then moves by the same Δz.

    Parameters
    ----------
    shape
        The balls, in scaled coordinates.
    center
        Of the first ball, whose radius is twice what it needs. By default, the origin.
    """

    # The arrays with a row for each ball that an iteration goes through, besides those of its Newton system:
    # the scaling, μ, 2 directions, 4 step lengths, the gap's change, the corrector, its sum, and 2 moves.
    sweeps = 13
    damping = 1.0  # the predictor's fraction of the way to the boundary
    flat = 0.0  # below this |ΔxᵢᵀJΔxᵢ|, a cone's step limit is taken from the linear term alone

    def __init__(self, shape: Passes, center: Vector | None = None) -> None:
        center = np.zeros(shape.dim) if center is None else center
        self.e = np.eye(1, shape.dim + 1)[0]
        self.z = np.append(2 * shape.objective(center), center)
        self.s = self.z - cone_rows(shape)
        self.x = np.tile(self.e / shape.size, (shape.size, 1))

    def pull(self, g: Matrix, eta: Vector) -> Vector:
        """What the residuals ask of Σ Wᵢ⁻²Δz, with its sign turned."""
        return self.e

    def slack_directions(self, dz: Vector) -> Matrix:
        """Δsᵢ in each row, or one row that serves all."""
        return dz[None]

    def target(self, mu: float, shrinkage: float, step: float) -> float:
        """The corrector's μ, if the predictor shrinks μ by this factor and its shorter step is `step`."""
        return mu * shrinkage ** max(1, 3 * step**2)

    def gap_change(self, dx: Matrix, dz: Vector, ds: Matrix, primal: float, dual: float) -> float:
        """By how much steps of these lengths change xᵀs."""
        return primal * float(np.vdot(dx, self.s)) + dual * self.e @ dz  # Σx = e and ΣΔx = 0

    def move(self, dx: Matrix, dz: Vector, ds: Matrix, primal: float, dual: float) -> None:
        """Take the steps. The matrices of directions are used up."""
        dx *= primal
        self.x += dx
        self.s += dual * dz
        self.z = self.z + dual * dz

    def error(self) -> float:
        """φ, for a start that has a stopping rule of its own."""
        return math.inf


class Infeasible(Feasible):
    """SDPT3's default, in the data's own units: xᵢ = √(dim + 1)·e, sᵢ = (1 + ‖c‖)·e and z = 0.

    The dual residuals z − cᵢ − sᵢ only shrink, all by the same factor, so the first ones and that factor
    stand for them. Its error is φ of Zhou, Toh and Sun (2003), §5.

    It also steps as SDPT3 3.1 does. A ball that ends inside has Δxᵢ ≈ −xᵢ, and once that is shorter than
    about 1e-8, the limit from the linear term holds the primal step near ½. The gap then only halves in each
    iteration, while the radius converges.

    Parameters
    ----------
    shape
        The balls, in scaled coordinates.
    """

    sweeps = Feasible.sweeps + 10  # for the residuals: 3 in `pull`, 2 for the slacks, 2 for the gap, 3 for φ
    damping = 0.9
    flat = 2.0**-52

    def __init__(self, shape: Passes) -> None:
        self.e, self._unit = np.eye(1, shape.dim + 1)[0], shape.frame.scale
        self.z = self._zero = np.r_[0.0, shape.frame.to_scaled(np.zeros(shape.dim))]
        self._residuals = self._zero - cone_rows(shape)
        self._data_norm = self._unit + float(np.linalg.norm(self._residuals))  # 1 + ‖c‖
        height = max(self._data_norm, self._unit * max(1 + shape.size**0.5, (shape.dim + 1) ** 0.5))
        self._residuals[:, 0] -= height
        self._residual_norm, self._left = float(np.linalg.norm(self._residuals)), 1.0
        self.s = np.tile(height * self.e, (shape.size, 1))
        self.x = np.tile((shape.dim + 1) ** 0.5 * self.e, (shape.size, 1))
        self._ds = np.empty_like(self.s)

    def pull(self, g: Matrix, eta: Vector) -> Vector:
        factors = self._left / eta**2
        plain = factors @ self._residuals
        plain[0] *= -1
        return self.e + plain + 2 * (factors * np.einsum("ij,ij->i", g, self._residuals)) @ g

    def slack_directions(self, dz: Vector) -> Matrix:
        np.multiply(self._residuals, self._left, out=self._ds)
        self._ds += dz
        return self._ds

    def target(self, mu: float, shrinkage: float, step: float) -> float:
        mu /= len(self.e)  # SDPT3 divides the gap by the number of variables, not of cones
        return mu * shrinkage if mu <= 1e-6 * self._unit else super().target(mu, shrinkage, step)

    def gap_change(self, dx: Matrix, dz: Vector, ds: Matrix, primal: float, dual: float) -> float:
        return float(primal * np.vdot(dx, self.s) + dual * (np.vdot(self.x, ds) + primal * np.vdot(dx, ds)))

    def move(self, dx: Matrix, dz: Vector, ds: Matrix, primal: float, dual: float) -> None:
        dx *= primal
        self.x += dx
        ds *= dual
        self.s += ds
        self.z, self._left = self.z + dual * dz, self._left * (1 - dual)
        self.damping = step_fraction(primal, dual)

    def error(self) -> float:
        total, gap = np.ones(len(self.x)) @ self.x, float(np.vdot(self.x, self.s))
        work = (self.z - self._zero) @ total - gap - self._left * np.vdot(self.x, self._residuals)  # cᵀx
        return max(
            float(np.linalg.norm(total - self.e)) / 2,
            self._left * self._residual_norm / self._data_norm,
            gap / float(self._unit + (abs(self.z[0]) + abs(work)) / 2),
        )


def step_fraction(primal: float, dual: float) -> float:
    """How much of the way to the boundary to go, after steps of these lengths."""
    return 0.9 + 0.09 * min(primal, dual)


def cone_rows(shape: Passes) -> Matrix:
    """cᵢ = (rᵢ; aᵢ) in each row."""
    arrays = shape.arrays()
    return np.column_stack([arrays["radii"], arrays["points"]]).copy(order="C")
