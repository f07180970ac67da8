import jax
import numpy as np
import optax
import pytest

import issjax
from issjax import modelling
from issjax.fitting import EpsilonFit, fit_epsilon
from issjax.fitting.epsilon import _misfit
from tests.series.support import refused

DT, SAMPLES = 0.008, 80
WAVELET = modelling.ricker(18, DT)


@pytest.fixture(scope="module")
def traces():
    """A bed of 0.11 s, whose multiple needs a shorter epsilon, and a lone strong primary."""
    earth = [[0.3, -0.3], [0.6, 0.0]], [[0.1, 0.21], [0.2, 0.4]]
    model = modelling.trace(*earth, dt=DT, samples=SAMPLES, wavelet=WAVELET)
    return np.asarray(model.data), np.asarray(model.primaries)


def test_descent_with_primaries_gives_each_trace_its_own_epsilon(traces):
    data, primaries = (1e9 * x for x in traces)
    options = {"dt": DT, "wavelet": 1e9 * WAVELET, "generators": (0, 0.25)}
    steering = {"knots": (2, 1), "bounds": (0.01, 0.16), "start": 0.12, "smoothness": 0}
    fit = fit_epsilon(data, primaries=primaries, **steering, **options)
    (bed,), (lone,) = fit(data.shape)
    assert bed < 0.09 < lone
    multiples = np.asarray(issjax.predict_1d(data, epsilon=fit(data.shape), **options), float)
    true = (data - primaries).astype(float)
    left = 1 - np.sum(multiples * true) ** 2 / np.sum(multiples**2) / np.sum(true**2)
    assert fit.misfit == pytest.approx(left, abs=1e-3)
    assert fit.misfit < 0.05 < 0.12 < fit.history[0]


def test_without_primaries_epsilon_does_not_collapse_under_a_line_search(traces):
    options = {"generators": (0, 0.25), "optimizer": optax.lbfgs(), "steps": 3}
    # An epsilon as long as the bed hides its multiple, so a search that stands still fails.
    fit = fit_epsilon(traces[0], dt=DT, wavelet=WAVELET, start=0.11, **options)
    assert 0.03 < fit.knots.item() < 0.1
    assert np.all(np.diff(fit.history) < 0)


def test_a_prediction_of_the_wrong_sign_earns_nothing(traces):
    misfit = jax.jit(lambda gain: _misfit(jax.numpy.asarray(traces[0]), gain * traces[0], None))
    assert float(misfit(-0.1)) == pytest.approx(1)
    assert misfit(0.1) < 1e-3


def test_a_fit_is_evaluated_on_other_shapes_and_sample_intervals():
    fit = EpsilonFit(np.array([[1.0, 3.0], [2.0, 6.0]]), np.array([0, 1.0]), 0.5, 1.0, np.ones(1))
    np.testing.assert_allclose(fit((7, 3, 4)), [[1, 2, 3, 3], [1.5, 3, 4.5, 4.5], [2, 4, 6, 6]])
    np.testing.assert_allclose(fit((3,), dt=0.25), [1, 1.5, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": np.zeros(SAMPLES)}, "all zeros"),
        ({"primaries": np.ones(3)}, r"primaries has shape \(3,\)"),
        ({"primaries": np.sin(np.arange(SAMPLES))}, "primaries equal the data"),
        ({"knots": 5}, "knots must be"),
        ({"knots": (1, 0)}, "knots must be"),
        ({"bounds": (0.1, 0.05)}, "bounds must be"),
        ({"bounds": (10, 100)}, "below the record's 0.64 s"),
        ({"bounds": (0.01, 0.1), "start": 0.2}, "put it between the bounds"),
        ({"smoothness": -1}, "smoothness must be"),
        ({"steps": 0}, "steps must be"),
        ({"epsilon": 0.05}, "sets epsilon itself"),
        ({"method": "best"}, "unknown method"),
    ],
)
def test_bad_arguments(change, message):
    with refused(message):
        fit_epsilon(**{"data": np.sin(np.arange(SAMPLES)), "dt": DT} | change)


def test_traced_data_are_refused():
    with refused("outside jit"):
        jax.jit(lambda data: fit_epsilon(data, dt=DT))(np.ones(SAMPLES))
