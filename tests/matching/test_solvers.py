import numpy as np
import optax
import pytest
from scipy.optimize import minimize

from issjax import ConvergenceWarning, subtract
from tests.matching.sections import DATA, DT, PREDICTION, event

TRACE, GUESS = DATA[3], PREDICTION[3]
STATIONARY = {"dt": DT, "filter_length": 2 * DT, "window": None}


def columns(prediction):
    return np.stack([np.convolve(prediction, tap, "same") for tap in np.eye(3)], -1)


@pytest.mark.parametrize("solver", ["lbfgs", "irls", optax.sgd(0.5, momentum=0.5)])
def test_every_solver_finds_the_minimum_of_the_stated_objective(solver):
    sigma, level, damping = 0.02, 0.01, 0.5

    def objective(taps):
        misfit = np.hypot(1, (TRACE - columns(GUESS) @ taps) / sigma).mean()
        return misfit + np.hypot(1, damping * level * np.linalg.norm(taps) / sigma)

    best = minimize(objective, np.zeros(3), tol=1e-10).x
    scales = {"sigma": sigma, "level": level, "damping": damping}
    result = subtract(TRACE, GUESS, solver=solver, **scales, **STATIONARY)
    assert result.converged
    np.testing.assert_allclose(result.filters.taps.ravel(), best, atol=2e-3)
    np.testing.assert_allclose(result.multiples, columns(GUESS) @ best, atol=1e-4)


def test_a_solver_that_runs_out_of_steps_says_so():
    with pytest.warns(ConvergenceWarning, match="after 1 iterations"):
        result = subtract(TRACE, GUESS, solver="irls", max_iterations=1, **STATIONARY)
    assert not result.converged


def test_a_step_of_one_sample_solves_a_gaussian_window_at_every_sample():
    data, prediction = np.random.default_rng(0).normal(size=(2, 4, 30))
    options = {"window": (1, 4 * DT), "step": (1, DT), "norm": "l2", "solver": "irls", "damping": 0}
    result = subtract(data, prediction, dt=DT, filter_length=2 * DT, **options)

    def bell(distance):
        return np.maximum(np.exp(-(distance**2) / 2) - np.exp(-(2.5**2) / 2), 0)

    matrix = np.stack([columns(trace) for trace in prediction])
    for x, t in np.ndindex(data.shape):
        root = np.sqrt(np.outer(bell(np.arange(4) - x), bell((np.arange(30) - t) / 4)))
        taps = np.linalg.lstsq((root[..., None] * matrix).reshape(-1, 3), (root * data).ravel())[0]
        assert result.multiples[x, t] == pytest.approx(matrix[x, t] @ taps, abs=1e-4)


def test_the_hybrid_norm_is_not_misled_by_an_overlapping_primary():
    primaries = event(0.308)[0]
    multiples = 0.1 * sum(event(time)[0] for time in (0.3, 0.45, 0.6, 0.7))
    data = primaries + multiples
    hybrid = subtract(data, multiples, **STATIONARY).multiples
    least_squares = columns(multiples) @ np.linalg.lstsq(columns(multiples), data)[0]
    assert np.linalg.norm(hybrid - multiples) < 0.03 * np.linalg.norm(least_squares - multiples)
