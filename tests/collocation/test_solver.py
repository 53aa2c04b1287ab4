import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from gravgis import CovarianceError, Markov2
from gravgis.collocation.solver import Collocation

random = np.random.default_rng(3)
PLACES, TARGETS = random.uniform(0, 100, (30, 2)), random.uniform(0, 100, (7, 2))
MODEL = Markov2(100, 20)
C = MODEL(cdist(PLACES, PLACES)) + 4 * np.eye(30)
CROSS, PRIOR = MODEL(cdist(TARGETS, PLACES)), MODEL(cdist(TARGETS, TARGETS))
A, B = np.c_[np.ones(30), PLACES], np.c_[np.ones(7), TARGETS]
X = random.normal(5, 10, 30)


def test_agrees_with_the_dense_formulas_of_moritz():
    inverse = np.linalg.inv(C)
    e_xx = np.linalg.inv(A.T @ inverse @ A)
    parameters = e_xx @ A.T @ inverse @ X
    h = CROSS @ inverse
    expected = B @ parameters + h @ (X - A @ parameters)
    error = PRIOR - h @ CROSS.T + (h @ A - B) @ e_xx @ (h @ A - B).T

    solver = Collocation(C, X, A)
    np.testing.assert_allclose(solver.parameters, parameters)
    np.testing.assert_allclose(solver.parameter_covariance, e_xx)
    np.testing.assert_allclose(solver.coefficients, inverse @ (X - A @ parameters))
    np.testing.assert_allclose(solver.predict(CROSS, 100, B), [expected, error.diagonal()])
    np.testing.assert_allclose(solver.predict_jointly(CROSS, PRIOR, B)[1], error)


def test_leave_one_out_equals_leaving_one_out():
    residual, variance = Collocation(C, X, A).leave_one_out()
    for index in (0, 17):
        rest = np.arange(30) != index
        solver = Collocation(C[rest][:, rest], X[rest], A[rest])
        estimate, error = solver.predict(C[[index]][:, rest], C[index, index], A[[index]])
        assert (residual[index], variance[index]) == pytest.approx(
            (X[index] - estimate[0], error[0])
        )


def test_likelihood_is_the_normal_density():
    assert Collocation(C, X).log_likelihood == pytest.approx(multivariate_normal(cov=C).logpdf(X))


def test_no_observations_give_the_prior():
    estimate, variance = Collocation(np.empty((0, 0)), np.empty(0)).predict(np.empty((1, 0)), 9.0)
    assert (estimate[0], variance[0]) == (0, 9)


@pytest.mark.parametrize("corner", [2.0, np.nan])
def test_an_invalid_covariance_is_refused(corner):
    with pytest.raises(CovarianceError, match="positive definite"):
        Collocation(np.array([[1, corner], [corner, 1]]), np.ones(2))


def test_an_undetermined_trend_is_refused():
    with pytest.raises(CovarianceError, match="trend"):
        Collocation(C, X, np.c_[A, 3 * A[:, 1]])
