import cvxpy as cp
import numpy as np
import pytest

pytest.importorskip("sklearn")

from sklearn.metrics.pairwise import rbf_kernel
from sklearn.utils.estimator_checks import parametrize_with_checks

from mebmodels.estimators import CoreVectorMachine, KernelBall

X = np.random.default_rng(0).normal(size=(40, 2))


@parametrize_with_checks([KernelBall(), CoreVectorMachine()])
def test_scikit_learn_accepts_the_estimators(estimator, check):
    check(estimator)


def test_without_contamination_the_boundary_is_the_ball():
    ball = KernelBall(contamination=0).fit(X)
    assert (ball.predict(X) == 1).all() and (ball.predict(X + 20) == -1).all()


def test_the_core_vector_machine_solves_the_svm_with_squared_slacks():
    y, gram = np.where(X[:, 0] * X[:, 1] > 0, 1, -1), rbf_kernel(X, gamma=0.7)
    values, vectors = np.linalg.eigh(gram)
    w, b, rho, slack = cp.Variable(40), cp.Variable(), cp.Variable(), cp.Variable(40)
    scores = vectors * np.sqrt(np.maximum(values, 0)) @ w + b
    cost = cp.sum_squares(w) + b**2 - 2 * rho + 5 * cp.sum_squares(slack)
    cp.Problem(cp.Minimize(cost), [cp.multiply(y, scores) >= rho - slack]).solve(solver="CLARABEL")
    machine = CoreVectorMachine(C=5, gamma=0.7).fit(X, y)
    assert machine.decision_function(X) == pytest.approx(scores.value, abs=1e-5)
